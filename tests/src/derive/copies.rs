//! The macros cannot depend on the runtime, so a few facts stand in both. Each pair must be the same.

/// What follows each `start` in a source file, up to `end`.
fn facts<'a>(source: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    let found: Vec<_> =
        source.split(start).skip(1).map(|rest| rest.split_once(end).unwrap().0).collect();
    assert!(!found.is_empty(), "{start}");
    found
}

macro_rules! sources {
    ($macros:literal, $runtime:literal) => {
        [
            include_str!(concat!("../../../macros/src/derive/", $macros)),
            include_str!(concat!("../../../runtime/src/error/", $runtime)),
        ]
    };
}

#[test]
fn the_flags_of_a_row_are_the_same() {
    let [ours, theirs] = sources!("expand/table.rs", "table.rs").map(|source| {
        ["SEMANTIC", "SHARED", "INTERNAL", "NOTED"]
            .map(|name| facts(source, &format!("const {name}: u8"), ";"))
    });
    assert_eq!(ours, theirs);
}

#[test]
fn the_reserved_headers_are_the_same() {
    let [ours, theirs] = sources!("attrs.rs", "facts.rs")
        .map(|source| facts(source, "const RESERVED_HEADERS", "\n];"));
    assert_eq!(ours, theirs);
}

#[test]
fn the_retry_class_of_each_status_is_the_same() {
    let [ours, theirs] = sources!("status.rs", "retry.rs").map(|source| {
        source
            .lines()
            .filter(|line| line.contains(" => Self::") && line.trim().starts_with(char::is_numeric))
            .collect::<Vec<_>>()
    });
    assert!(ours.len() >= 2 && ours == theirs, "{ours:?} {theirs:?}");
}
