//! The recipes that the manual shows for crates which have no feature here. Each page has the very text of a file.

mod graphql;
mod ndjson;
mod poem;

#[test]
fn the_manual_shows_this_code() {
    for (page, code) in [
        (include_str!("../../../docs/graphql.md"), include_str!("graphql/code.rs")),
        (include_str!("../../../docs/other-frameworks.md"), include_str!("poem/code.rs")),
        (include_str!("../../../docs/other-frameworks.md"), include_str!("poem/usage.rs")),
        (include_str!("../../../docs/streams.md"), include_str!("ndjson/code.rs")),
    ] {
        assert!(page.contains(code), "{code}");
    }
}
