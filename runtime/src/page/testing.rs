//! `assert_walk`

use std::{
    collections::{HashMap, HashSet},
    fmt::Debug,
};

use serde::{Serialize, de::DeserializeOwned};

use super::{Page, PageRequest, PageStyle};
use crate::input::query::{self, Pair, Query};

/// The first is lowered to the handler's maximum, and is what the others are compared with.
const PAGE_SIZES: [usize; 5] = [usize::MAX, 1, 2, 3, 7];
/// No filter has a field of this name.
const PAGE_PARAM: &str = "api_envelope_page";
const MIN_ITEMS: usize = 3;
const MAX_ITEMS: usize = 100_000;

/// For a test: walks a `#[paginated]` handler at several page sizes, also backward and by page numbers if it
/// can, and checks that each walk gives the same items in the same order. Returns them.
///
/// `target` is a path with the query of its filter. No contract is in force, so a sort is chosen by
/// `sort`, whatever your [`PageStyle`] calls that. Items are told apart by their JSON. The walks are
/// compared with one at the largest page size, so the proof is strongest for a list that fits one such
/// page, and whose rows include ties, NULLs and values that differ only slightly. Compare the
/// result with your table to catch a row that no page size reaches.
///
/// ```
/// use api_envelope::{PageRequest, assert_walk, paginated};
///
/// #[derive(serde::Serialize)]
/// struct App {
///     id: u32,
/// }
///
/// #[paginated(sort(id = asc))]
/// async fn list_apps(count: u32, page: PageRequest<u32>) -> Vec<App> {
///     let first = page.after().map_or(1, |id| id + 1);
///     (first..=count).take(page.fetch_limit()).map(|id| App { id }).collect()
/// }
///
/// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
/// let apps = assert_walk("/apps", async |page| list_apps(30, page).await).await;
/// assert_eq!(apps.len(), 30);
/// # });
/// ```
///
/// # Panics
///
/// At the first item that is lost, repeated or out of order; if the handler fails; if `target` has a
/// parameter that is no field of the filter; and if the list has fewer than 3 items or more than 100,000.
pub async fn assert_walk<Key, Filter, T, E>(
    target: &str,
    mut handler: impl AsyncFnMut(PageRequest<Key, Filter>) -> Result<Page<T>, E>,
) -> Vec<T>
where
    Filter: DeserializeOwned,
    T: Serialize,
    E: Debug,
{
    refuse_unread::<Filter>(target);
    let mut page_at = async |size: usize, param: &str, place: &str| {
        let joint = if target.contains('?') { '&' } else { '?' };
        let request = format!("{target}{joint}limit={size}&{param}={place}");
        let page = PageRequest::from_target(PageStyle::default().page_param(PAGE_PARAM), &request);
        let page = page.unwrap_or_else(|error| panic!("{request} is refused: {error}"));
        handler(page).await.unwrap_or_else(|error| panic!("{request} fails: {error:?}"))
    };
    let (mut all, mut expected): (Vec<T>, Vec<String>) = (Vec::new(), Vec::new());
    for size in PAGE_SIZES {
        let walk =
            if size == usize::MAX { "the largest size".to_owned() } else { format!("{size}") };
        let (pages, seen) = follow(size, String::new(), false, &mut page_at, &walk).await;
        let last = pages.last().map(|page| (page.prev_cursor.clone(), page.items.len()));
        let numbers = pages.first().and_then(|page| Some(page.extras.max_offset? / page.limit + 1));
        if size == usize::MAX {
            (all, expected) =
                (pages.into_iter().flat_map(Page::into_items).collect(), seen.clone());
        }
        compare(&expected, &seen, &format!("a walk in pages of {walk}"));
        if let Some((Some(cursor), count)) = last {
            let (_, mut back) = follow(size, cursor, true, &mut page_at, &walk).await;
            back.extend_from_slice(&seen[seen.len() - count..]);
            compare(&expected, &back, &format!("a walk backward in pages of {walk}"));
        }
        if let Some(most) = numbers {
            let (numbered, has_ended) = count_up(size, most.min(MAX_ITEMS), &mut page_at).await;
            let reached =
                if has_ended { expected.len() } else { numbered.len().min(expected.len()) };
            compare(
                &expected[..reached],
                &numbered,
                &format!("a walk by numbered pages of {walk}"),
            );
        }
    }
    let count = all.len();
    assert!(
        count >= MIN_ITEMS,
        "a list of {count} items proves nothing: give it at least {MIN_ITEMS}"
    );
    all
}

/// Such a parameter would leave the list that was meant untested.
fn refuse_unread<Filter: DeserializeOwned>(target: &str) {
    let query = target.split_once('?').map_or("", |(_, query)| query);
    let (pairs, sort) = (query::pairs(query).unwrap_or_default(), PageStyle::default().sort);
    let others: Vec<Pair> = pairs.iter().filter(|(name, _)| name != sort).cloned().collect();
    // The sort's parameter is the list's or the filter's. If both readings fail, the walk says why.
    let read = [&others, &pairs].into_iter().find_map(|pairs| {
        let mut query = Query::new(pairs);
        query.read::<Filter>().is_ok().then_some(query)
    });
    let names: Vec<&str> = others.iter().map(|(name, _)| &**name).collect();
    if let Some(query) = read
        && let Some((name, _)) =
            names.iter().zip(query.uses::<Filter>(&names)).find(|(_, is_used)| !is_used)
    {
        panic!(
            "the filter does not read `{name}`: leave it out, or write `{sort}` if it chooses the sort"
        );
    }
}

/// The pages from a cursor to the end, and the JSON of their items in the order of the sort.
async fn follow<T: Serialize>(
    size: usize,
    start: String,
    backward: bool,
    page_at: &mut impl AsyncFnMut(usize, &str, &str) -> Page<T>,
    walk: &str,
) -> (Vec<Page<T>>, Vec<String>) {
    let (mut pages, mut visited): (Vec<Page<T>>, HashSet<String>) = (Vec::new(), HashSet::new());
    let (mut next, mut count) = (Some(start), 0);
    while let Some(cursor) = next {
        let page = page_at(size, "cursor", &cursor).await;
        if !visited.insert(cursor) {
            let first = page.items.first().map(json).unwrap_or_default();
            panic!("a walk in pages of {walk} never ends: it repeats {first}");
        }
        count += page.items.len().max(1);
        assert!(
            count <= MAX_ITEMS,
            "a walk in pages of {walk} has not ended after {MAX_ITEMS} items"
        );
        next = if backward { page.prev_cursor.clone() } else { page.next_cursor.clone() };
        pages.push(page);
    }
    if backward {
        pages.reverse();
    }
    let items = pages.iter().flat_map(Page::items).map(json).collect();
    (pages, items)
}

/// The JSON of the items on the pages from 1 to `most`, and whether the list has ended by then.
async fn count_up<T: Serialize>(
    size: usize,
    most: usize,
    page_at: &mut impl AsyncFnMut(usize, &str, &str) -> Page<T>,
) -> (Vec<String>, bool) {
    let mut items: Vec<String> = Vec::new();
    for number in 1..=most {
        let page = page_at(size, PAGE_PARAM, &number.to_string()).await;
        items.extend(page.items.iter().map(json));
        if page.next_cursor.is_none() {
            return (items, true);
        }
    }
    (items, false)
}

fn json<T: Serialize>(item: &T) -> String {
    serde_json::to_string(item).unwrap_or_else(|why| panic!("an item fails to serialize: {why}"))
}

#[inline]
fn compare(expected: &[String], seen: &[String], walk: &str) {
    let mut counts: HashMap<&str, [usize; 2]> = HashMap::new();
    for (side, items) in [expected, seen].into_iter().enumerate() {
        items.iter().for_each(|item| counts.entry(item).or_default()[side] += 1);
    }
    let places = 0..expected.len().max(seen.len());
    for item in places.flat_map(|at| [expected.get(at), seen.get(at)]).flatten() {
        match counts[item.as_str()] {
            [0, _] => panic!("a walk in pages of the largest size loses {item}, which {walk} has"),
            [wanted, got] if got < wanted => panic!("{walk} loses {item}"),
            [_, got] if got > 1 => panic!("{walk} repeats {item}"),
            _ => {}
        }
    }
    if let Some((wanted, got)) = expected.iter().zip(seen).find(|(wanted, got)| wanted != got) {
        panic!("{walk} has {got} in the place of {wanted}");
    }
}
