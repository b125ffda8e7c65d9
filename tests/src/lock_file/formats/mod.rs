//! One program, and its lock file in formats 2 and 3.

mod program;

use std::fs;

use api_envelope::{Contract, PageRequest, PageStyle, paginated};

use self::program::{Row, RowSort, contract};
use super::{check, run};
use crate::support::fixture;

#[paginated(spec = ListRows, sort_by = RowSort, items = "rows", backward, ignore = ["_"], max_limit = 90)]
fn list_rows(_: PageRequest<RowSort>) -> Vec<Row> {
    Vec::new()
}

fn with_lists() -> Contract {
    contract().list::<ListRows>("GET /rows").pages(PageStyle::default().link_base("/api"))
}

#[test]
#[ignore = "run by the tests of this file"]
fn child() {
    let path = std::env::var("LOCK_FILE").unwrap();
    if path.ends_with("lists") { with_lists() } else { contract() }.assert_stable(path);
}

fn read(name: &str) -> String {
    fs::read_to_string(fixture(name)).unwrap()
}

/// Commit 626179c wrote this file for the same program.
#[test]
fn a_file_of_format_2_passes_for_types_that_are_now_read_in_another_way() {
    assert_eq!(check(contract(), read("format-2.guessed.lock")), Ok(vec![]));
}

#[test]
fn a_file_of_format_2_still_sees_what_it_saw() {
    let old = read("format-2.guessed.lock").replace("either:string", "either:boolean");
    assert_eq!(
        check(contract(), old).unwrap(),
        ["GUESSED changed the detail `either` from boolean to string"]
    );
}

#[test]
fn an_update_migrates_format_2_and_a_plain_run_leaves_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("api");
    let old = read("format-2.guessed.lock");
    fs::write(&path, &old).unwrap();
    run("lock_file::formats::child", &path, "").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), old);

    // The lines of the list and its links are all that the fixture has beside.
    run("lock_file::formats::child", &path, "1").unwrap();
    let lines = |text: &str| -> Vec<String> {
        let is_kept = |line: &&str| {
            !line.is_empty() && !line.starts_with("@list") && !line.starts_with("page-links")
        };
        text.lines().filter(is_kept).map(str::to_owned).collect()
    };
    assert_eq!(lines(&fs::read_to_string(&path).unwrap()), lines(&read("format-3.lock")));
}

#[test]
fn a_list_that_is_newly_named_asks_for_an_update_of_an_older_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lists");
    fs::write(&path, read("format-2.guessed.lock")).unwrap();
    let failure = run("lock_file::formats::child", &path, "").unwrap_err();
    assert!(failure.contains("safe      the list `GET /rows` is new"), "{failure}");
    assert!(
        failure.contains("The file has format 2. An update rewrites it in format 3"),
        "{failure}"
    );
    run("lock_file::formats::child", &path, "1").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), read("format-3.lock"));
}

#[test]
fn the_format_3_fixture_is_read_however_it_was_saved() {
    let text = read("format-3.lock");
    let reversed = text.lines().rev().collect::<Vec<_>>().join("\n");
    for text in [text.replace('\n', "\r\n"), text.repeat(2), reversed, text] {
        assert_eq!(check(with_lists(), text), Ok(vec![]));
    }
}

#[test]
fn no_name_of_a_rust_type_is_in_the_file() {
    let text = read("format-3.lock");
    for name in
        ["RowSort", "ListRows", "list_rows", "Tier", "LetterOrCount", "Refusal", "u64", "String"]
    {
        assert!(!text.contains(name), "{name}");
    }
}

#[test]
fn the_file_and_a_failure_say_how_to_lock_an_unknown_type() {
    let folder = tempfile::tempdir().unwrap();
    let failure = run("lock_file::formats::child", &folder.path().join("api"), "").unwrap_err();
    assert!(
        failure.contains("Some details of DEFAULTED, GUESSED have no known type."),
        "{failure}"
    );
    for text in [failure, read("format-3.lock")] {
        assert!(text.contains("`Deserialize` beside `Serialize`") && text.contains("`shared`"));
    }
    // The advice is no comment of the user's, so it leaves with the last unknown type.
    let path = folder.path().join("typed");
    fs::write(&path, read("format-3.lock")).unwrap();
    super::assert_stable(&path, "breaking").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), super::latest());
}
