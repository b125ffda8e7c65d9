//! Random changes to a catalog. Each is judged by the values that the types really send.

use std::{collections::BTreeMap, path::Path};

use api_envelope::{ApiError, CodeEntry, Codes, Contract, Retry};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Serialize, Deserialize)]
struct Narrow {
    a: u8,
}

#[derive(Serialize, Deserialize)]
struct Wide {
    a: u8,
    b: String,
}

#[derive(Serialize, Deserialize)]
struct Skipping {
    #[serde(skip_serializing_if = "Option::is_none")]
    a: Option<u8>,
}

/// How to name a detail of one type, and every kind of value that it has. A null is left out.
type Type = (fn(CodeEntry, &str) -> CodeEntry, Vec<Value>);

fn types() -> Vec<Type> {
    macro_rules! all {
        ($($type:ty: $values:expr,)*) => {
            vec![$((|entry, name| entry.with_detail_of::<$type>(name), <[$type; _]>::map($values, |value| json!(value)).into())),*]
        };
    }
    all! {
        u8: [1],
        i64: [1],
        f64: [1.5],
        bool: [true],
        String: ["a".into()],
        &'static str: ["a"],
        Option<u8>: [Some(1), None],
        Option<String>: [Some("a".into()), None],
        Vec<u8>: [vec![1]],
        Vec<String>: [vec!["a".into()]],
        Vec<Option<u8>>: [vec![Some(1)], vec![None]],
        Narrow: [Narrow { a: 1 }],
        Wide: [Wide { a: 1, b: "b".into() }],
        Skipping: [Skipping { a: Some(1) }, Skipping { a: None }],
        Vec<Narrow>: [vec![Narrow { a: 1 }]],
        Vec<Wide>: [vec![Wide { a: 1, b: "b".into() }]],
    }
}

#[derive(Clone, Debug, Default)]
struct Code {
    status: u16,
    is_transient: bool,
    description: u8,
    details: BTreeMap<&'static str, usize>,
    has_header: bool,
}

type Model = BTreeMap<&'static str, Code>;

thread_local!(static MODEL: std::cell::RefCell<Model> = const { std::cell::RefCell::new(Model::new()) });

#[derive(Debug, thiserror::Error)]
#[error("")]
struct Modelled;

impl ApiError for Modelled {
    fn code(&self) -> &str {
        "A"
    }

    fn status(&self) -> StatusCode {
        StatusCode::BAD_REQUEST
    }

    fn codes(codes: &mut Codes) {
        for (name, code) in MODEL.with_borrow(Model::clone) {
            let retry = if code.is_transient { Retry::Transient } else { Retry::Permanent };
            let entry = CodeEntry::new(name, StatusCode::from_u16(400 + code.status).unwrap())
                .with_retry(retry)
                .with_description(code.description.to_string());
            let entry =
                code.details.iter().fold(entry, |entry, (name, at)| types()[*at].0(entry, name));
            codes.add(if code.has_header { entry.with_header("x-queue") } else { entry });
        }
    }
}

fn change(model: &mut Model, rng: &mut fastrand::Rng) {
    let (name, detail) = (rng.choice(["A", "B"]).unwrap(), rng.choice(["id", "a b:{é}?"]).unwrap());
    let code = model.entry(name).or_default();
    match rng.u8(..24) {
        0 => drop(model.remove(name)),
        1 => code.status = rng.u16(..2),
        2 => code.is_transient = rng.bool(),
        3 => code.description = rng.u8(..),
        4 | 5 => code.has_header = rng.bool(),
        6 | 7 => drop(code.details.remove(detail)),
        _ => drop(code.details.insert(detail, rng.usize(..types().len()))),
    }
}

fn model(seed: u64) -> Model {
    let (mut model, mut rng) = (Model::new(), fastrand::Rng::with_seed(seed));
    (0..6).for_each(|_| change(&mut model, &mut rng));
    model
}

fn contract(model: &Model) -> Contract {
    MODEL.set(model.clone());
    Contract::default().errors::<Modelled>()
}

/// Whether code that was written for the `old` values, and uses all of them, works with the `new`.
fn is_read(old: &[Option<&Value>], new: &[Option<&Value>]) -> bool {
    let fits = |new: &Option<&Value>| {
        old.iter().any(|old| match (old, new) {
            (Some(Value::Number(old)), Some(Value::Number(new))) => old.is_f64() || !new.is_f64(),
            _ => old.map(std::mem::discriminant) == new.map(std::mem::discriminant),
        })
    };
    let objects = |values: &[Option<&Value>]| {
        values.iter().flatten().filter_map(|value| value.as_object().cloned()).collect::<Vec<_>>()
    };
    let items = |values: &[Option<&Value>]| {
        values
            .iter()
            .flatten()
            .filter_map(|value| value.as_array().cloned())
            .flatten()
            .collect::<Vec<_>>()
    };
    let ([old_objects, new_objects], [old_items, new_items]) =
        ([old, new].map(objects), [old, new].map(items));
    let has_member = |name: &String| {
        let [old, new] = [&old_objects, &new_objects]
            .map(|all| all.iter().map(|object| object.get(name)).collect::<Vec<_>>());
        is_read(&old, &new)
    };
    new.iter().all(fits)
        && old_objects.iter().flat_map(|object| object.keys()).all(has_member)
        && (old_items.is_empty()
            || is_read(
                &Vec::from_iter(old_items.iter().map(Some)),
                &Vec::from_iter(new_items.iter().map(Some)),
            ))
}

fn breaks_a_client(old: &Model, new: &Model) -> bool {
    let types = types();
    let sent = |at: usize| {
        types[at]
            .1
            .iter()
            .map(|value| Some(value).filter(|value| !value.is_null()))
            .collect::<Vec<_>>()
    };
    !old.iter().all(|(name, old)| {
        new.get(name).is_some_and(|new| {
            (old.status, old.is_transient) == (new.status, new.is_transient)
                && (new.has_header || !old.has_header)
                && old.details.iter().all(|(name, old)| {
                    new.details.get(name).is_some_and(|new| is_read(&sent(*old), &sent(*new)))
                })
        })
    })
}

const SEEDS: u64 = 150;

#[test]
#[ignore = "run by the next test"]
fn child() {
    for seed in 0..SEEDS {
        contract(&model(seed))
            .assert_stable(Path::new(&std::env::var("LOCK_FILE").unwrap()).join(seed.to_string()));
    }
}

#[test]
fn exactly_the_changes_that_a_client_sees_are_breaking() {
    let (folder, mut counts) = (tempfile::tempdir().unwrap(), [0; 2]);
    super::run("lock_file::changes::child", folder.path(), "1").unwrap();
    for seed in 0..SEEDS {
        let (old, path, mut rng) =
            (model(seed), folder.path().join(seed.to_string()), fastrand::Rng::with_seed(!seed));
        assert!(contract(&old).check_stable(&path).unwrap().is_empty());
        for _ in 0..20 {
            let mut new = old.clone();
            (0..rng.u8(1..3)).for_each(|_| change(&mut new, &mut rng));
            let found = contract(&new).check_stable(&path).unwrap();
            let is_breaking = found.iter().any(|difference| difference.is_breaking());
            assert_eq!(is_breaking, breaks_a_client(&old, &new), "{old:?}\n{new:?}\n{found:?}");
            counts[usize::from(is_breaking)] += 1;
        }
    }
    assert!(counts.iter().all(|count| *count > 700), "{counts:?}");
}
