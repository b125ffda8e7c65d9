//! `read_cursor` and `write_cursor`.

use api_envelope::{Contract, CursorKeys, PageRequest, assert_walk, paginated};

use super::{Row, beyond, call, ids, read_id, rows};
use crate::support::logs;

#[paginated(sort(id = asc), read_cursor = read_id)]
fn migrated(page: PageRequest<u64>) -> Vec<Row> {
    rows(&page)
}

#[test]
fn an_old_token_leads_on_to_a_cursor_of_ours() {
    for contract in
        [Contract::default(), Contract::default().cursor_keys(CursorKeys::new([7; 32]).unwrap())]
    {
        let page = call(&contract, migrated, "/?limit=1&cursor=2").unwrap();
        assert!(ids(&page) == [3] && page.next_cursor().unwrap().len() > 10);
        assert_eq!(
            ids(&call(&contract, migrated, &format!("/?cursor={}", page.next_cursor().unwrap()))
                .unwrap()),
            [4, 5]
        );
        assert!(
            call(&contract, migrated, "/?cursor=two")
                .unwrap_err()
                .starts_with("cursor: The cursor is damaged")
        );
        assert!(
            call(&contract, migrated, &format!("/?cursor={:0>2049}", 2))
                .unwrap_err()
                .contains("longer than 2048")
        );
    }
}

#[test]
fn a_cursor_of_another_filter_is_not_taken_for_a_token() {
    fn any(token: &str) -> Option<String> {
        Some(token.to_owned())
    }

    #[paginated(sort(0 = asc), read_cursor = any)]
    fn names(page: PageRequest<String>) -> Vec<(String,)> {
        ["a", "b", "c"]
            .into_iter()
            .filter(|name| page.after().is_none_or(|after| **name > **after))
            .map(|name| (name.into(),))
            .collect()
    }

    for contract in
        [Contract::default(), Contract::default().cursor_keys(CursorKeys::new([7; 32]).unwrap())]
    {
        let cursor =
            call(&contract, names, "/?limit=1&q=1").unwrap().next_cursor().unwrap().to_owned();
        assert!(
            call(&contract, names, &format!("/?q=2&cursor={cursor}"))
                .unwrap_err()
                .starts_with("cursor:")
        );
        // These ids begin as a cursor does.
        for id in ["1srOrx2ZWZBpBUvZwXKQmoEYga2", "1uAAx2ZWZBpBUvZwXKQmoEYga2"] {
            assert_eq!(call(&contract, names, &format!("/?cursor={id}")).unwrap().items().len(), 3);
        }
    }
}

#[tokio::test]
async fn a_token_that_would_lose_rows_gives_way_to_a_cursor() {
    fn rounded(id: &u64) -> String {
        id.next_multiple_of(2).to_string()
    }

    #[paginated(sort(id = asc), read_cursor = read_id, write_cursor = rounded)]
    fn lossy_tokens(page: PageRequest<u64>) -> Vec<Row> {
        beyond(page.after().copied(), false, page.fetch_limit())
    }

    logs::start();
    assert_eq!(assert_walk("/", async |page| lossy_tokens(page)).await.len(), 5);
    assert!(
        logs::all_containing("lossy_tokens")[0]
            .contains("`read_cursor` does not give back the key")
    );
}

#[test]
fn a_token_stays_text_in_the_link() {
    fn write(id: &u64) -> String {
        format!("{id}&>,\" é")
    }

    fn read(token: &str) -> Option<u64> {
        token.strip_suffix("&>,\" é")?.parse().ok()
    }

    #[paginated(sort(id = asc), read_cursor = read, write_cursor = write)]
    fn list(page: PageRequest<u64>) -> Vec<Row> {
        rows(&page)
    }

    let link = list("/?limit=4".parse().unwrap()).unwrap().link().unwrap();
    assert_eq!(link, r#"<?limit=4&cursor=4%26%3E%2C%22%20%C3%A9>; rel="next""#);
    assert_eq!(ids(&list(link[1..link.find('>').unwrap()].parse().unwrap()).unwrap()), [5]);
}
