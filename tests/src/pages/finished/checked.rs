//! `query_as!`, which asks a database about its query while it is compiled.

use std::{collections::BTreeMap, path::Path, process::Command};

use serde_json::Value;
use sqlx::{Connection, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::{databases, process};

const TABLE: &str = "CREATE TABLE tasks (id bigint PRIMARY KEY, owner bigint NOT NULL, due date, title varchar(20) NOT NULL);
    INSERT INTO tasks VALUES (1, 1, '2027-03-01', 'pay'), (2, 1, NULL, 'call'), (3, 2, NULL, 'other'),
        (4, 1, '2027-01-15', 'pay'), (5, 1, '2027-03-01', 'ask'), (6, 1, NULL, 'write'), (7, 1, '2027-02-01', 'hidden'),
        (8, 3, NULL, 'other'), (9, 3, NULL, 'other'), (10, 1, '2026-12-31', 'mend'), (11, 4, NULL, 'other')";

const PRINTED: &str = "due [10, 4, 5, 1, 6, 2]
-due [2, 6, 1, 5, 4, 10]
title [5, 2, 10, 1, 4, 6]
-title [6, 4, 1, 10, 2, 5]
owners [[1, 7], [3, 2], [2, 1], [4, 1]]
";

const CRATES: [&str; 6] = ["api_envelope", "axum", "serde", "sqlx", "thiserror", "tokio"];

/// The libraries that this test was built with, so that the program needs no build of its own for them.
async fn libraries() -> BTreeMap<String, String> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args("test --locked --offline --workspace --all-features --test suite --no-run --message-format json".split(' '));
    let mut largest: BTreeMap<String, (usize, String)> = BTreeMap::new();
    for line in process::output(cargo).await.lines() {
        let built: Value = line.parse().unwrap();
        let Some(name) = built["target"]["name"].as_str().filter(|name| CRATES.contains(name))
        else {
            continue;
        };
        // The example of an adapter has an older sqlx.
        if built["package_id"].as_str().unwrap().contains("#sqlx@0.8") {
            continue;
        }
        let files = built["filenames"].as_array().into_iter().flatten().filter_map(Value::as_str);
        for file in files.filter(|file| file.ends_with(".rlib")) {
            // Macros have their own build of some crates, with fewer features.
            let library = (built["features"].as_array().unwrap().len(), file.to_owned());
            let known = largest.entry(name.to_owned()).or_default();
            *known = library.max(known.clone());
        }
    }
    largest.into_iter().map(|(name, (_, file))| (name, file)).collect()
}

async fn compile_and_run(
    libraries: &BTreeMap<String, String>,
    database: &str,
    url: &str,
) -> String {
    let (folder, package) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let program = folder.path().join("tasks");
    let clippy = Path::new(env!("CARGO")).with_file_name("clippy-driver");
    let mut compiler =
        Command::new(if clippy.exists() { clippy } else { clippy.with_file_name("rustc") });
    compiler.arg(package.join("checked/tasks.rs")).arg("-o").arg(&program);
    compiler.args([
        "--edition",
        "2024",
        "-D",
        "warnings",
        "-C",
        "strip=debuginfo",
        "--cfg",
        &format!("database={database:?}"),
    ]);
    compiler.arg("-L").arg(process::built("deps"));
    for (name, file) in libraries {
        compiler.args(["--extern", &format!("{name}={file}")]);
    }
    compiler.env("DATABASE_URL", url).env("SQLX_OFFLINE", "false");
    process::output(compiler).await;
    process::output(Command::new(program)).await
}

#[tokio::test]
async fn a_query_that_the_compiler_has_checked_is_paged_on_each_database() {
    let libraries = libraries().await;

    let url = databases::postgres().next().unwrap().new_database().await;
    sqlx::raw_sql(TABLE).execute(&mut PgConnection::connect(&url).await.unwrap()).await.unwrap();
    assert_eq!(compile_and_run(&libraries, "postgres", &url).await, PRINTED);

    for server in databases::mysql().take(2) {
        let url = server.new_database().await;
        sqlx::raw_sql(TABLE)
            .execute(&mut MySqlConnection::connect(&url).await.unwrap())
            .await
            .unwrap();
        assert_eq!(compile_and_run(&libraries, "mysql", &url).await, PRINTED);
    }

    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}?mode=rwc", folder.path().join("tasks.db").display());
    sqlx::raw_sql(TABLE)
        .execute(&mut SqliteConnection::connect(&url).await.unwrap())
        .await
        .unwrap();
    assert_eq!(compile_and_run(&libraries, "sqlite", &url).await, PRINTED);
}
