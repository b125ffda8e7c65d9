//! The path and query of a list, with the text of its cursor.

#![no_main]

use api_envelope::{PageRequest, http::HeaderValue, paginated};
use api_envelope_fuzz::{for_each_filter, in_time};
use serde::de::DeserializeOwned;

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

/// A second read has learned from the first, and must give the same answer.
fn check_twice<Filter: DeserializeOwned + std::fmt::Debug>(target: &str) {
    let read = || {
        let request = target.parse::<PageRequest<usize, Filter>>();
        request.map(|request| format!("{:?}", request.filter())).ok()
    };
    assert_eq!(in_time(read), read());
    check::<Filter>(target);
}

libfuzzer_sys::fuzz_target!(|target: &str| {
    check::<()>(target);
    for_each_filter!(check_twice(target));
});
