//! A crate outside the workspace, with the default features and no other dependency.

use std::{collections::BTreeSet, fs, path::Path, process::Command};

const SOURCE: &str = r#"
#![deny(warnings, unused_qualifications)]

#[derive(Debug, renamed::ApiError)]
#[api_error(crate = renamed, standalone, status = 404, message = "No {id}.")]
struct Missing {
    #[api_error(detail)]
    id: u8,
}

#[renamed::paginated(crate = renamed)]
fn list(_: renamed::PageRequest<u8>) -> Vec<Missing> {
    vec![Missing { id: 7 }]
}

fn main() {
    let page = list("/".parse().unwrap()).unwrap();
    let response = renamed::Contract::default().response(&page.items()[0], &"r".parse().unwrap());
    print!("{}", String::from_utf8_lossy(response.body()));
}
"#;

/// The modules whose code is generated only in a crate that calls it. docs/architecture.md says why.
const ON_DEMAND: [&str; 8] = [
    "contract::export::",
    "contract::lock::",
    "error::shape::",
    "input::fit::",
    "input::query::",
    "input::tree::",
    "page::",
    "template::typescript::",
];

/// The layer and the contract call into these, and a derived `Eq` has one empty method.
const EXCEPTIONS: [&str; 3] =
    ["page::request::missing_attribute::", "page::response::style::", " as core::cmp::Eq>"];

/// The functions of this crate's own that a compiled library holds.
fn functions(library: &str) -> Vec<String> {
    let output =
        Command::new("nm").args(["--demangle", "--defined-only", library]).output().unwrap();
    let name = |line: &str| {
        let (_, name) = line.split_once(" T ").or(line.split_once(" t "))?;
        Some(name.trim_start_matches('<').strip_prefix("api_envelope::")?.to_owned())
    };
    String::from_utf8(output.stdout).unwrap().lines().filter_map(name).collect()
}

#[test]
fn a_renamed_default_build_works_alone_and_is_small() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let manifest = format!(
        "[package]\nname = 'fresh'\nedition = '2021'\n[[bin]]\nname = 'fresh'\npath = 'main.rs'\n\
         [dependencies]\nrenamed = {{ package = 'api-envelope', path = {:?} }}\n",
        workspace.join("runtime")
    );
    fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.path().join("main.rs"), SOURCE).unwrap();
    fs::copy(workspace.join("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    let cargo = |args: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(args.split(' ')).args(["--offline", "--quiet"]).current_dir(&folder);
        let output = cargo
            .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("fresh"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(
        cargo("run"),
        r#"{"error":{"code":"MISSING","message":"No 7.","request_id":"r","details":{"id":7}}}"#
    );

    let tree = cargo("tree --edges normal,build --prefix none");
    let crates: BTreeSet<_> =
        tree.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
    assert!(crates.len() <= 25, "{crates:?}");
    assert!(crates.is_disjoint(&["axum", "axum-core", "actix-web", "hyper", "tokio"].into()));

    let built = cargo("build --message-format json");
    let library =
        built.split('"').find(|text| text.contains("/libapi_envelope-") && text.ends_with(".rlib"));
    let mut functions = functions(library.unwrap());
    assert!(functions.iter().any(|name| name.starts_with("error::facts::")), "{functions:?}");
    functions.retain(|name| {
        ON_DEMAND.iter().any(|module| name.starts_with(module))
            && !EXCEPTIONS.iter().any(|part| name.contains(part))
    });
    assert!(
        functions.is_empty(),
        "every user compiles these; mark them `#[inline]`: {functions:#?}"
    );
}

/// That feature gives sqlx's `Executor` another method, which a user's own executor need not have.
#[test]
fn only_its_own_feature_turns_on_the_macros_of_sqlx() {
    let has_macros = |features: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(
            "tree --offline --package api-envelope --edges normal --prefix none --format {p}:{f}"
                .split(' '),
        );
        let tree = String::from_utf8(cargo.args(["--features", features]).output().unwrap().stdout)
            .unwrap();
        tree.lines().find(|line| line.starts_with("sqlx-core ")).unwrap().contains("offline")
    };
    assert!(!has_macros("idempotency,mysql,postgres,sea-orm,sqlite"));
    assert!(has_macros("postgres,sqlx-macros"));
}
