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
    Some(())
}

libfuzzer_sys::fuzz_target!(|target: &str| {
    check::<()>(target);
    check::<Strict>(target);
    check::<Flat>(target);
});
