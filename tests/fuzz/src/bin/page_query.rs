//! The path and query of a list, with the text of its cursor.

#![no_main]

use api_envelope::{Contract, PageRequest, PageStyle, Sort, http::HeaderValue, paginated};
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

#[derive(Clone, PartialEq, Sort)]
#[sort(of = (usize,))]
enum Order {
    #[sort(by(0 = asc), reversible)]
    Id(usize),
}

#[paginated(sort_by = Order, max_offset = 1000)]
fn table<Filter>(page: PageRequest<Order, Filter>) -> Vec<(usize,)> {
    assert!(page.offset() <= 1000 && ["id", "-id"].contains(&page.sort()));
    let first = page.after().map_or(page.offset(), |Order::Id(id)| id + 1);
    (first..).take(page.fetch_limit()).map(|id| (id,)).collect()
}

/// The link of a numbered page opens, and leads to the rows that follow it.
fn check_table<Filter: DeserializeOwned>(target: &str) -> Option<()> {
    let style = PageStyle::default().page_param("page").offset_param("skip").order_param("order");
    let contract = Contract::default().pages(style);
    let page = table::<Filter>(contract.page_request(target).ok()?).ok()?;
    let (path, link) = (target.split('?').next()?, page.link()?);
    let next = format!("{path}{}", &link[1..link.find('>')?]);
    if next.matches('&').count() < 1000 {
        let next = table::<Filter>(contract.page_request(&next).unwrap()).unwrap();
        assert_eq!(next.items()[0].0, page.items().last()?.0 + 1);
    }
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
    check_table::<Filter>(target);
}

libfuzzer_sys::fuzz_target!(|target: &str| {
    check::<()>(target);
    check_table::<()>(target);
    for_each_filter!(check_twice(target));
});
