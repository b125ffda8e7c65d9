//! The compiler's check of forwarded codes, run here on more tables than compile-fail cases can hold.

use std::panic::catch_unwind;

use api_envelope::__private::{Row, Table, Tree};

const SHARED: u8 = 8;
const INTERNAL: u8 = 16;

fn tree(name: String, rows: Vec<Row>, forwards: Vec<&'static Tree>) -> &'static Tree {
    let name = &*name.leak();
    let table = Box::leak(Box::new(Table { name, origin: name, rows: rows.leak() }));
    Box::leak(Box::new(Tree { table, forwards: forwards.leak() }))
}

fn conflict(tree: &'static Tree) -> Option<String> {
    // So few slots that codes collide, in several ways.
    let checks = [Tree::check::<6>, Tree::check::<7>, Tree::check::<8>, Tree::check::<9>];
    let [first, rest @ ..] = checks
        .map(|check| Some(*catch_unwind(|| check(tree)).err()?.downcast::<String>().unwrap()));
    assert!(rest.iter().all(|other| *other == first));
    first
}

#[test]
fn it_agrees_with_comparing_every_pair() {
    let clash = |a: &Row, b: &Row| {
        let differ = a.1 != b.1 || a.2 % 8 != b.2 % 8;
        a.0 == b.0 && (a.2 | b.2) & INTERNAL == 0 && (differ || (a.2 | b.2) & SHARED == 0)
    };
    let (mut rng, mut failed) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..400 {
        let mut trees: Vec<&Tree> = Vec::new();
        for at in 0..rng.usize(1..5) {
            let row = |_| {
                let code = rng.choice(["A", "AB", "ABC", "B", "H", "O"]).unwrap();
                let status = if rng.u8(..8) == 0 { 410 } else { 409 };
                let flags = [0, 0, SHARED, SHARED, SHARED, INTERNAL, SHARED + 1, SHARED + 4];
                Row(code, status, rng.choice(flags).unwrap(), "")
            };
            // Each forwards to all before it, so most are reached on several paths.
            trees.push(tree(format!("T{at}"), (0..2).map(row).collect(), trees.clone()));
        }
        let rows: Vec<&Row> = trees.iter().flat_map(|tree| tree.table.rows).collect();
        let expected = (0..rows.len()).any(|at| rows[..at].iter().any(|row| clash(row, rows[at])));
        let top = trees[trees.len() - 1];
        assert_eq!(
            (top.slots(), conflict(top).is_some()),
            (rows.len() * 2 + 1, expected),
            "{rows:?}"
        );
        failed += usize::from(expected);
    }
    assert!((100..300).contains(&failed), "{failed}");
}

#[test]
fn a_code_differs_from_one_that_it_begins() {
    let rows = (1..=6).map(|len| Row("A".repeat(len).leak(), 400, 0, ""));
    assert_eq!(conflict(tree("T".into(), rows.collect(), vec![])), None);
}

#[test]
fn it_names_the_code_and_both_types_as_far_as_they_fit() {
    let twice = |name: String| {
        let inner = tree(name, vec![Row("A", 400, 0, "")], vec![]);
        conflict(tree("Outer".into(), vec![Row("A", 400, 0, "")], vec![inner])).unwrap()
    };
    assert_eq!(
        twice("Inner".into()),
        "the code `A` is in both `Outer` and `Inner`: mark one of the variants `shared`, or give it another `code`"
    );
    assert_eq!(twice("x".repeat(1000)), "the code `A` is in both `Outer` and `");
}

#[test]
fn it_looks_at_512_types() {
    let link = |inner: Option<&'static Tree>, at: usize| {
        Some(tree(format!("T{at}"), vec![Row("A", 400, SHARED, "")], inner.into_iter().collect()))
    };
    assert_eq!((0..600).fold(None, link).unwrap().slots(), 1025);
}
