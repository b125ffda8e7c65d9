//! The snapshot check.

#![allow(dead_code)]

mod accept;
mod changes;
mod formats;
mod known;
mod lists;
mod old_clients;
mod types;

use std::{fs, path::Path, process::Command};

use api_envelope::{ApiError, Contract, Style};

use crate::support::fixture;

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Shop {
    #[api_error(status = 404, message = "")]
    AppNotFound(#[api_error(detail = "id")] u8, #[api_error(detail = "last seen")] u8),
    #[api_error(status = 429, retry = permanent, message = "")]
    BudgetExceeded,
    #[api_error(status = 403, message = "")]
    Forbidden,
}

const APP: &str = "APP_NOT_FOUND 404 permanent id last%20seen\n";
const BUDGET: &str = "BUDGET_EXCEEDED 429 permanent\n";

fn contract() -> Contract {
    Contract::new(Style::Nested).errors::<Shop>().retire("LEGACY")
}

fn clean() -> String {
    fs::read_to_string(fixture("format-1.lock")).unwrap()
}

/// The same contract in format 2.
fn typed() -> String {
    fs::read_to_string(fixture("format-2.typed.lock")).unwrap()
}

/// The same in the latest format, as an update writes it.
fn latest() -> String {
    typed().replace("format = 2", "format = 3")
}

fn check(contract: Contract, bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    match contract.check_stable(&file) {
        Ok(differences) => Ok(differences.iter().map(ToString::to_string).collect()),
        Err(error) => Err(error.to_string().replace(file.path().to_str().unwrap(), "FILE")),
    }
}

/// The update mode is in the environment, so each run of `assert_stable` is a process of its own.
#[test]
#[ignore = "run by the other tests of this file"]
fn child() {
    contract().assert_stable(std::env::var("LOCK_FILE").unwrap());
}

fn assert_stable(path: &Path, update: &str) -> Result<(), String> {
    run("lock_file::child", path, update)
}

fn run(test: &str, path: &Path, update: &str) -> Result<(), String> {
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args([test, "--exact", "--ignored"]);
    let output = child
        .env("LOCK_FILE", path)
        .env("API_ENVELOPE_UPDATE", update)
        .env("RUST_BACKTRACE", "0")
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("running 1 test"));
    if output.status.success() { Ok(()) } else { Err(text) }
}

#[test]
fn the_format_1_fixture_is_read() {
    assert_eq!(check(contract(), clean()), Ok(vec![]));
}

#[test]
fn a_file_of_format_1_stays_until_an_update_rewrites_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let comment = |text: String| text.replace("LEGACY", "# Gone in v2.\nLEGACY");
    fs::write(&file, comment(clean())).unwrap();
    for (mode, expected) in [("", clean()), ("1", latest())] {
        assert_stable(file.path(), mode).unwrap();
        assert_eq!(fs::read_to_string(&file).unwrap(), comment(expected));
    }
}

#[test]
fn each_change_needs_its_update_mode() {
    let edit = |from: &str, to: &str| Some(clean().replace(from, to));
    // The old file, what a failure says, and the weakest mode that writes.
    let table = [
        (None, "there is no lock file yet", "1"),
        (edit(BUDGET, ""), "BUDGET_EXCEEDED is new: 429 permanent", "1"),
        (edit(" +builtin", ""), "FORBIDDEN is now both built in and your own", "1"),
        (edit(" id ", " "), "APP_NOT_FOUND has a new detail `id`", "1"),
        (edit("LEGACY retired", "LEGACY 410 permanent"), "LEGACY is retired", "1"),
        (
            edit("BUDGET_EXCEEDED", "BUDGET_SPENT"),
            "BUDGET_SPENT is gone, likely renamed to BUDGET_EXCEEDED",
            "breaking",
        ),
        (Some(clean() + "EXTRA 418 permanent\n"), "EXTRA is gone\n", "breaking"),
        (edit("EXCEEDED 429", "EXCEEDED 402"), "changed its status from 402 to 429", "breaking"),
        (
            edit("429 permanent", "429 transient"),
            "changed its retry class from transient to permanent",
            "breaking",
        ),
        (edit("= nested", "= flat"), "the style changed from flat to nested", "breaking"),
        (edit(" id ", " id name "), "APP_NOT_FOUND lost the detail `name`", "breaking"),
        (
            edit(BUDGET, "BUDGET_EXCEEDED retired\n"),
            "BUDGET_EXCEEDED is retired, but in use",
            "none",
        ),
    ];
    for (old, message, needed) in table {
        for mode in ["", "1", "breaking"] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("api.lock");
            old.iter().for_each(|old| fs::write(&path, old).unwrap());
            let result = assert_stable(&path, mode);
            let now = fs::read_to_string(&path).ok();
            if mode == needed || (mode, needed) == ("breaking", "1") {
                assert_eq!((result, now), (Ok(()), Some(latest())), "{message}");
                assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
            } else {
                let failure = result.unwrap_err();
                assert!(failure.contains(message), "{failure}");
                assert_eq!(
                    failure.contains(&format!("API_ENVELOPE_UPDATE={needed} cargo test")),
                    needed != "none"
                );
                assert_eq!(failure.contains("No update accepts"), needed == "none");
                assert_eq!(now, old);
            }
        }
    }
}

#[test]
fn a_failure_lists_every_difference_with_the_worst_first() {
    let old = clean().replace(APP, "").replace("EXCEEDED 429", "EXCEEDED 402")
        + "APP_MISSING 404 permanent id last%20seen\n";
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, old).unwrap();
    let differences = contract().check_stable(&file).unwrap();
    assert_eq!(
        differences.iter().map(|d| (d.code().unwrap(), d.is_breaking())).collect::<Vec<_>>(),
        [("BUDGET_EXCEEDED", true), ("APP_MISSING", true), ("APP_NOT_FOUND", false)]
    );
    let failure = assert_stable(file.path(), "").unwrap_err();
    assert!(
        failure.contains("  breaking  APP_MISSING is gone")
            && failure.contains("  safe      APP_NOT_FOUND is new")
    );
}

#[test]
fn a_rename_is_matched_with_the_most_similar_new_code() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 410)]
    enum New {
        #[api_error(message = "")]
        Card,
        #[api_error(message = "")]
        CardExpired,
        #[api_error(message = "")]
        CardHasExpiredOrWasBlockedByItsIssuer,
        #[api_error(message = "")]
        Expired,
        #[api_error(message = "")]
        Z,
    }
    // A code of one letter has no pair of letters to compare.
    let old = clean() + "card_has_expired 410 permanent\ny 410 permanent\n";
    let found = check(contract().errors::<New>(), old);
    assert_eq!(
        found.unwrap()[0],
        "card_has_expired is gone, likely renamed to CARD_EXPIRED: to keep it, write `code = \"card_has_expired\"` on the variant"
    );
}

#[test]
fn a_renamed_built_in_code_is_kept_on_the_contract() {
    let found = check(contract().builtin_code(api_envelope::Builtin::Timeout, "SLOW"), clean());
    assert_eq!(
        found.unwrap()[0],
        "TIMEOUT is gone, likely renamed to SLOW: to keep it, call `.builtin_code(…, \"TIMEOUT\")` on the contract"
    );
}

#[test]
fn a_rename_is_breaking_also_where_a_built_in_error_keeps_the_code() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, message = "")]
    struct NoteNotFound;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, message = "", code = "NOT_FOUND")]
    struct Kept(#[api_error(detail = "+builtin")] u8);

    let old = clean().replace("\nNOT_FOUND 404 permanent", "\nNOT_FOUND 404 permanent +builtin");
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, &old).unwrap();
    let found = contract().errors::<NoteNotFound>().check_stable(&file).unwrap();
    assert!(found[0].is_breaking());
    assert_eq!(
        found[0].to_string(),
        "NOT_FOUND was both built in and your own, and one of the two is gone, likely renamed to \
         NOTE_NOT_FOUND: to keep it, write `code = \"NOT_FOUND\"` on the variant"
    );
    let with_detail = old.replace("404 permanent +builtin", "404 permanent +builtin %2Bbuiltin");
    assert_eq!(check(contract().errors::<Kept>(), with_detail), Ok(vec![]));
}

#[test]
fn a_tombstone_outlives_the_call_of_retire() {
    assert_eq!(check(Contract::default().errors::<Shop>(), clean()), Ok(vec![]));
    for old in [clean(), clean().replace(APP, "")] {
        let found = check(contract().retire("APP_NOT_FOUND"), old).unwrap();
        assert!(found.len() == 1 && found[0].contains("is retired, but in use"), "{found:?}");
    }
}

#[test]
fn the_base_of_problem_types_is_part_of_the_style() {
    let found = check(
        Contract::new(Style::Problem).problem_type_base("urn:x#"),
        "format = 1\nstyle = problem urn:y#",
    )
    .unwrap();
    assert_eq!(found[0], "the style changed from problem urn:y# to problem urn:x#");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", clean()).encode_utf16().flat_map(unit).collect()
    };
    let variants: [Vec<u8>; 9] = [
        clean().replace('\n', "\r\n").into(),
        clean().replace('\n', "\r").into(),
        format!("\u{feff}{}", clean()).into(),
        clean().replace('\n', " \t\n\n").into(),
        clean().lines().rev().collect::<Vec<_>>().join("\n").into(),
        clean().replace(" id last%20seen", "\tlast%20seen  id # why").into(),
        (clean() + BUDGET + "style = nested\n").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for bytes in variants {
        assert_eq!(check(contract(), bytes), Ok(vec![]));
    }
}

#[test]
fn an_update_keeps_comments_and_line_endings() {
    let commented =
        ("# Ours.\n".to_owned() + &clean()).replace(APP, &format!("# Used by the CLI.\n{APP}"));
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, commented.replace(BUDGET, "").replace('\n', "\r\n")).unwrap();
    assert_stable(file.path(), "1").unwrap();
    let now = fs::read_to_string(&file).unwrap();
    assert!(
        now.contains("# Ours.\r\nformat = 3")
            && now.contains("# Used by the CLI.\r\nAPP_NOT_FOUND")
            && now.contains("BUDGET")
    );
}

#[test]
fn an_unreadable_file_is_explained_and_left_untouched() {
    let table: [(Vec<u8>, &str); 13] = [
        (
            clean().replace(APP, &format!("<<<<<<< HEAD\n{APP}=======\n>>>>>>> b\n")).into(),
            "FILE, line 6: a merge conflict marker",
        ),
        (
            format!("new syntax\n{}", clean().replace("= 1", "= 4")).into(),
            "FILE, line 4: format 4 is newer than format 3",
        ),
        (clean().replace("= 1", "= 0").into(), "FILE, line 3: `0` is not a format version"),
        (
            clean().replace("404 permanent id", "304 permanent id").into(),
            "FILE, line 6: `304` is not the status",
        ),
        (
            clean().replace("404 permanent id", "404 never id").into(),
            "FILE, line 6: `never` is not transient",
        ),
        (
            clean().replace(APP, "APP/ 404 permanent\n").into(),
            "FILE, line 6: \"APP/\" is not a code",
        ),
        (
            clean().replace(BUDGET, "APP_NOT_FOUND 410 permanent\n").into(),
            "FILE, line 7: APP_NOT_FOUND has an earlier",
        ),
        (
            clean().replace(BUDGET, "APP_NOT_FOUND retired\n").into(),
            "FILE, line 7: APP_NOT_FOUND has an earlier",
        ),
        (clean().replace(APP, "style = flat\n").into(), "FILE, line 6: a second, different style"),
        (b"format = 1\n\xe9\n".into(), "FILE, line 2: the text is not UTF-8"),
        (b"format = 1\n".into(), "FILE: there is no `style"),
        (Vec::new(), "FILE: there is no `format = …` line"),
        (vec![b'\n'; 16 * 1024 * 1024 + 1], "FILE: the file is over 16 MiB"),
    ];
    for (bytes, message) in table {
        let error = check(contract(), &bytes).unwrap_err();
        assert!(error.starts_with(message), "{error}");
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, &bytes).unwrap();
        assert!(assert_stable(file.path(), "breaking").unwrap_err().contains(&message[4..]));
        assert!(fs::read(&file).unwrap() == bytes);
    }
    assert!(
        contract()
            .check_stable(fixture(""))
            .unwrap_err()
            .to_string()
            .contains("cannot read the file")
    );
}

#[test]
fn a_file_of_exactly_16_mib_is_read() {
    let comment = "#".repeat(16 * 1024 * 1024 - clean().len());
    assert_eq!(check(contract(), clean() + &comment), Ok(vec![]));
}

#[test]
fn an_unknown_update_mode_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        assert_stable(&folder.path().join("api.lock"), "yes")
            .unwrap_err()
            .contains("set it to 1 or to breaking")
    );
}
