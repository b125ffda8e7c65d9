//! The path and query of a list, with the text of its cursor.

#![no_main]

use std::collections::HashMap;

use api_envelope::{PageRequest, http::HeaderValue, paginated};
use serde::{Deserialize, de::DeserializeOwned};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(dead_code)]
struct Strict {
    min: Option<i8>,
    #[serde(default)]
    tag: Vec<String>,
}

#[derive(Deserialize)]
#[allow(dead_code)]
struct Flat {
    #[serde(flatten)]
    rest: HashMap<String, Vec<f32>>,
}

#[derive(Deserialize)]
#[allow(dead_code)]
struct Nested {
    filter: Option<Strict>,
    ranges: Option<Vec<Strict>>,
    ids: Option<Vec<u32>>,
    corner: Option<(i8, f32)>,
    open: Option<bool>,
    any: Option<serde_json::Value>,
}

#[derive(Deserialize)]
#[allow(dead_code)]
struct Buffered {
    #[serde(flatten)]
    nested: Nested,
}

#[paginated(sort(0 = asc), ignore = ["_"], backward)]
fn list<Filter>(page: PageRequest<usize, Filter>) -> Vec<(usize,)> {
    (page.after().map_or(0, |id| id + 1)..).take(page.fetch_limit()).map(|id| (id,)).collect()
}

fn check<Filter: DeserializeOwned>(target: &str) -> Option<()> {
    let page = list::<Filter>(target.parse().ok()?).ok()?;
    assert!((1..=200).contains(&page.items().len()));
    let link = page.link()?;
    assert!(
        HeaderValue::from_str(&link).is_ok()
            && link.starts_with("<?")
            && link.matches('>').count() <= 2
    );
    // What a page links to opens, however the filter was spelled.
    let path = target.split('?').next()?;
    let next = format!("{path}{}", &link[1..link.find('>')?]);
    assert!(next.matches('&').count() >= 1000 || list::<Filter>(next.parse().unwrap()).is_ok());
    Some(())
}

libfuzzer_sys::fuzz_target!(|target: &str| {
    check::<()>(target);
    check::<Strict>(target);
    check::<Flat>(target);
    check::<Nested>(target);
    check::<Buffered>(target);
});
