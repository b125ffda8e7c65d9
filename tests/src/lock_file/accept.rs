//! `API_ENVELOPE_UPDATE=breaking:NAME`

use std::fs;

use api_envelope::{PageRequest, paginated};

use super::{BUDGET, contract, latest, run};

struct App {
    id: i64,
}

#[paginated(spec = ListApps, max_limit = 60)]
fn list_apps(_: PageRequest<i64>) -> Vec<App> {
    Vec::new()
}

#[test]
#[ignore = "run by the tests of this file"]
fn child() {
    contract()
        .list::<ListApps>("my team's apps")
        .assert_stable(std::env::var("LOCK_FILE").unwrap());
}

const LIST: &str =
    "@list my%20team's%20apps items=items default-limit=50 max-limit=60 sort=id:desc key=int64\n";

fn now() -> String {
    latest().replace("\nAPP_NOT", &format!("\n{LIST}\nAPP_NOT"))
}

/// The file after an update in this mode, or the failure. A failure leaves the file as it was.
fn update(old: &str, mode: &str) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, old).unwrap();
    let result = run("lock_file::accept::child", file.path(), mode);
    let after = fs::read_to_string(&file).unwrap();
    assert!(result.is_ok() || after == old);
    result.map(|()| after)
}

#[test]
fn only_the_breaks_that_are_named_are_accepted() {
    // Two codes and a list break, and one code is new.
    let old = now().replace("id:integer", "id:string").replace("=60", "=70").replace(BUDGET, "")
        + "a:b 418 permanent\n";
    let failure = update(&old, "breaking:APP_NOT_FOUND,TYPO").unwrap_err();
    for line in [
        "  accepted  APP_NOT_FOUND changed the detail `id`",
        "  breaking  a:b is gone",
        "  breaking  the list `my team's apps` lowered its `max_limit` from 70 to 60",
        "API_ENVELOPE_UPDATE names \"TYPO\", but nothing of that name changed.",
        r"API_ENVELOPE_UPDATE=breaking:'APP_NOT_FOUND,a:b,my team'\''s apps' cargo test",
    ] {
        assert!(failure.contains(line), "{line}\n{failure}");
    }
    for mode in
        ["breaking:APP_NOT_FOUND,a:b", "breaking:app_not_found,a:b,my team's apps", "breaking:APP"]
    {
        assert!(update(&old, mode).is_err(), "{mode}");
    }
    // Another lock file of the same run can have a break that this one lacks.
    assert_eq!(update(&old, "breaking: a:b , my team's apps,APP_NOT_FOUND,ELSEWHERE,"), Ok(now()));
}

#[test]
fn a_setting_is_accepted_by_its_name_and_a_forbidden_change_by_none() {
    assert_eq!(update(&now().replace("= nested", "= flat"), "breaking:style"), Ok(now()));
    let retired = now().replace(BUDGET, "BUDGET_EXCEEDED retired\n");
    assert!(
        update(&retired, "breaking:BUDGET_EXCEEDED").unwrap_err().contains("No update accepts")
    );
}

#[test]
fn a_list_of_no_names_is_refused() {
    for mode in ["breaking:", "breaking: ,", "APP_NOT_FOUND"] {
        assert!(update(&now(), mode).unwrap_err().contains("or to breaking:CODE,OTHER"), "{mode}");
    }
}

#[test]
fn an_update_keeps_the_comment_of_a_list() {
    let commented = now().replace(LIST, &format!("# The CLI pages through this.\n{LIST}"));
    assert_eq!(update(&commented.replace("=60", "=55"), "1"), Ok(commented));
}
