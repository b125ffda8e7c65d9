//! Whole walks over a list in memory.

use std::collections::BTreeSet;

use api_envelope::{Page, PageRequest, paginated};
use chrono::{DateTime, Utc};

use super::{Item, call};

type Key = (Option<DateTime<Utc>>, u64);

#[paginated(sort(0 = asc, 1 = asc), backward)]
fn list(rows: &BTreeSet<Key>, page: PageRequest<Key>) -> Vec<Key> {
    let limit = page.fetch_limit();
    if page.is_backward() {
        rows.iter()
            .rev()
            .filter(|row| page.after().is_none_or(|key| *row < key))
            .take(limit)
            .copied()
            .collect()
    } else {
        rows.iter()
            .filter(|row| page.after().is_none_or(|key| *row > key))
            .take(limit)
            .copied()
            .collect()
    }
}

fn fetch(rows: &BTreeSet<Key>, limit: usize, cursor: Option<&str>) -> Page<Key> {
    call(|page| list(rows, page), &format!("/?limit={limit}&cursor={}", cursor.unwrap_or("")))
        .unwrap()
}

fn numbered(ids: std::ops::Range<u64>) -> BTreeSet<Key> {
    ids.map(|id| (None, id)).collect()
}

fn ids(page: &Page<Key>) -> Vec<u64> {
    page.items().iter().map(|row| row.1).collect()
}

#[test]
fn each_lasting_item_appears_once_under_inserts_and_deletes() {
    let mut rng = fastrand::Rng::with_seed(3);
    // Few distinct times, a microsecond apart, and ids that a float cannot hold.
    let row = |rng: &mut fastrand::Rng| {
        (
            rng.bool().then(|| DateTime::from_timestamp_micros(rng.i64(0..4)).unwrap()),
            (1 << 53) + rng.u64(..500),
        )
    };
    for _ in 0..300 {
        let mut rows: BTreeSet<Key> = (0..rng.usize(..40)).map(|_| row(&mut rng)).collect();
        let (mut lasting, mut seen, mut cursor) = (rows.clone(), Vec::new(), None::<String>);
        loop {
            let page = fetch(&rows, rng.usize(1..8), cursor.as_deref());
            seen.extend_from_slice(page.items());
            let more = page.items().last().is_some_and(|last| rows.last() != Some(last));
            assert_eq!(page.next_cursor().is_some(), more);
            let Some(next) = page.next_cursor() else { break };
            cursor = Some(next.to_owned());
            let doomed = [seen.last().copied().filter(|_| rng.bool()), rng.choice(&rows).copied()];
            for row in doomed.iter().flatten() {
                rows.remove(row);
                lasting.remove(row);
            }
            rows.insert(row(&mut rng));
        }
        assert!(seen.is_sorted_by(|a, b| a < b) && lasting.iter().all(|row| seen.contains(row)));
    }
}

#[test]
fn going_back_gives_the_same_pages() {
    let rows = numbered(0..5);
    let first = fetch(&rows, 2, None);
    let second = fetch(&rows, 2, first.next_cursor());
    let third = fetch(&rows, 2, second.next_cursor());
    assert_eq!((first.prev_cursor(), ids(&third), third.next_cursor()), (None, vec![4], None));

    let second_again = fetch(&rows, 2, third.prev_cursor());
    assert_eq!(
        serde_json::to_string(&second_again).unwrap(),
        serde_json::to_string(&second).unwrap()
    );
    let first_again = fetch(&rows, 2, second_again.prev_cursor());
    assert_eq!((ids(&first_again), first_again.prev_cursor()), (vec![0, 1], None));
    let [next, prev] = [second.next_cursor(), second.prev_cursor()].map(Option::unwrap);
    assert_eq!(
        second.link().unwrap(),
        format!(r#"<?limit=2&cursor={next}>; rel="next", <?limit=2&cursor={prev}>; rel="prev""#)
    );
    assert!(
        serde_json::to_string(&second)
            .unwrap()
            .ends_with(&format!(r#"],"next_cursor":"{next}","prev_cursor":"{prev}"}}"#))
    );
}

#[test]
fn a_page_emptied_by_deletes_still_leads_to_the_rest() {
    let first = fetch(&numbered(0..4), 2, None);
    let second = fetch(&numbered(0..4), 2, first.next_cursor());

    let empty = fetch(&numbered(0..2), 2, first.next_cursor());
    assert_eq!(
        (ids(&empty), ids(&fetch(&numbered(0..2), 2, empty.prev_cursor()))),
        (vec![], vec![0, 1])
    );
    let empty = fetch(&numbered(2..4), 2, second.prev_cursor());
    assert_eq!(
        (ids(&empty), ids(&fetch(&numbered(2..4), 2, empty.next_cursor()))),
        (vec![], vec![2, 3])
    );
}

#[test]
fn a_handler_without_backward_refuses_a_prev_cursor() {
    #[paginated(sort(0 = asc, 1 = asc))]
    fn forward_only(_: PageRequest<Key>) -> Vec<Key> {
        Vec::new()
    }
    let second = fetch(&numbered(0..4), 2, fetch(&numbered(0..4), 2, None).next_cursor());
    let error =
        call(forward_only, &format!("/?cursor={}", second.prev_cursor().unwrap())).unwrap_err();
    assert!(error.starts_with("InvalidCursor"));
}

#[test]
fn a_body_that_never_asks_for_the_direction_cannot_answer_a_backward_request() {
    #[paginated(backward, default_limit = 2)]
    fn list(count: u64, asks: fn(&PageRequest<u64>), page: PageRequest<u64>) -> Vec<Item> {
        asks(&page.clone());
        super::countdown(count, &page)
    }
    let at = |asks, cursor: Option<&str>| {
        list(9, asks, format!("/?cursor={}", cursor.unwrap()).parse().unwrap())
    };
    let second = at(|_| (), at(|_| (), Some("")).unwrap().next_cursor()).unwrap();
    let error = format!("{:?}", at(|_| (), second.prev_cursor()).unwrap_err());
    assert!(error.contains("`list`") && error.contains("`page.is_backward()`"), "{error}");
    assert!(at(|page| _ = page.is_backward(), second.prev_cursor()).is_ok());
    assert!(
        at(|page| _ = page.keyset(api_envelope::Dialect::Sqlite), second.prev_cursor()).is_ok()
    );

    // A body can give up before it looks at the request, as for a list that has been deleted.
    let mut last = second;
    while last.next_cursor().is_some() {
        last = at(|_| (), last.next_cursor()).unwrap();
    }
    assert!(at(|_| (), last.prev_cursor()).unwrap().items().is_empty());
}
