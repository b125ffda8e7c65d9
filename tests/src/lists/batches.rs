//! `Batch::retain`, `Batch::map`, and `opaque` lists.

use api_envelope::{Batch, Contract, Dialect, PageRequest, assert_walk, paginated};

use super::{Row, beyond, call, ids, rows};

#[tokio::test]
async fn dropped_rows_leave_the_walk_whole() {
    #[paginated(sort(id = asc), backward)]
    fn visible(mask: u8, page: PageRequest<u64>) -> Batch<Row> {
        Batch::new(rows(&page)).retain(|row| mask >> (row.id - 1) & 1 == 1).retain(|_| true)
    }

    for mask in 0..32_u8 {
        let expected: Vec<u64> = (1..=5).filter(|id| mask >> (id - 1) & 1 == 1).collect();
        let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(own) = cursor {
            let page = visible(mask, format!("/?limit=2&cursor={own}").parse().unwrap()).unwrap();
            seen.extend(ids(&page));
            cursor = page.next_cursor().map(str::to_owned);
        }
        assert_eq!(seen, expected);
        if expected.len() >= 3 {
            assert_eq!(
                assert_walk("/", async |page| visible(mask, page)).await.len(),
                expected.len()
            );
        }
    }
}

#[tokio::test]
async fn a_mapped_item_needs_none_of_the_sorts_fields() {
    #[paginated(sort(id = asc), backward)]
    fn names(seen: &mut Vec<u64>, page: PageRequest<u64>) -> Result<Batch<Row, String>, ()> {
        let visible = Batch::new(rows(&page)).retain(|row| row.id != 2);
        let named = visible.map(|row| seen.push(row.id)).total(3).map(|row| format!("n{}", row.id));
        Ok(named.retain(|row| row.id != 4))
    }

    #[paginated(opaque)]
    fn proxy(page: PageRequest<String>) -> Batch<Row, u64> {
        let (rows, next) = source(page.after(), page.fetch_limit());
        Batch::new(rows).next(Some(next)).map(|row| row.id * 10)
    }

    let mut seen = Vec::new();
    assert_eq!(assert_walk("/", async |page| names(&mut seen, page)).await, ["n1", "n3", "n5"]);
    assert!(seen.contains(&4) && !seen.contains(&2));
    assert_eq!(names(&mut seen, "/".parse().unwrap()).unwrap().total(), Some(3));
    assert_eq!(assert_walk("/", async |page| proxy(page)).await, [10, 20, 30, 40, 50]);
}

#[test]
fn a_batch_of_one_type_keeps_its_traits_and_its_variance() {
    fn has_traits<T: Clone + std::fmt::Debug + Send + Sync + Unpin + std::panic::UnwindSafe>(
        it: T,
    ) -> T {
        it
    }
    fn shortened<'a>(batch: Batch<(u8, &'static str)>, _: &'a str) -> Batch<(u8, &'a str)> {
        batch
    }
    #[paginated(sort(0 = asc))]
    fn generic<T>(batch: Batch<(u8, T)>, _: PageRequest<u8>) -> Batch<(u8, T)> {
        batch
    }
    #[paginated(sort(0 = asc))]
    fn of_two_types<T>(batch: Batch<(u8,), T>, _: PageRequest<u8>) -> Batch<(u8,), T> {
        batch
    }

    let (text, request) = (String::new(), || "/".parse().unwrap());
    let batch = shortened(has_traits(vec![(1, "a")].into()), &text);
    assert_eq!(generic(batch, request()).unwrap().items(), [(1, "a")]);
    let batch = has_traits(Batch::new(vec![(1,)]));
    assert_eq!(of_two_types(batch.clone().map(|_| 'x'), request()).unwrap().items(), ['x']);
    assert!(format!("{:?}", of_two_types(batch, request())).contains("Call `Batch::map` on it"));
}

#[test]
fn openapi_describes_the_item_and_not_the_row() {
    struct Private {
        id: u64,
    }

    #[paginated]
    #[utoipa::path(get, path = "/rows")]
    fn list(_: PageRequest<u64>) -> Batch<Private, Row> {
        Batch::new(vec![Private { id: 7 }]).map(|row| Row { id: row.id })
    }

    #[derive(utoipa::OpenApi)]
    #[openapi(paths(list))]
    struct Api;

    let document = Contract::default().openapi(<Api as utoipa::OpenApi>::openapi());
    let document = serde_json::to_value(document).unwrap();
    let page =
        &document["paths"]["/rows"]["get"]["responses"]["200"]["content"]["application/json"];
    assert_eq!(page["schema"]["properties"]["items"]["items"]["$ref"], "#/components/schemas/Row");
    assert_eq!(ids(&list("/".parse().unwrap()).unwrap()), [7]);
}

/// Another API, which ends with an empty token.
fn source(token: Option<&String>, limit: usize) -> (Vec<Row>, String) {
    let rows = beyond(token.map(|token| token[3..].parse().unwrap()), false, limit);
    let next = rows.last().filter(|row| row.id < 5).map(|row| format!("at/{}", row.id));
    (rows, next.unwrap_or_default())
}

#[tokio::test]
async fn an_opaque_list_goes_on_by_its_sources_token() {
    #[paginated(opaque)]
    fn proxy(asked: &mut Vec<usize>, page: PageRequest<String>) -> Batch<Row> {
        asked.push(page.fetch_limit());
        let (rows, next) = source(page.after(), page.fetch_limit());
        Batch::new(rows).next(Some(next)).retain(|row| row.id != 2)
    }

    let mut asked = Vec::new();
    let all = assert_walk("/", async |page| proxy(&mut asked, page)).await;
    assert_eq!(all.iter().map(|row| row.id).collect::<Vec<_>>(), [1, 3, 4, 5]);
    assert_eq!(asked, [200, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 7]);

    let cursor = proxy(&mut asked, "/?limit=1&q=a".parse().unwrap())
        .unwrap()
        .next_cursor()
        .unwrap()
        .to_owned();
    assert!(
        call(
            &Contract::default(),
            |page| proxy(&mut asked, page),
            &format!("/?q=b&cursor={cursor}")
        )
        .unwrap_err()
        .starts_with("cursor:")
    );
}

#[test]
fn a_source_that_gives_too_many_loses_none() {
    #[paginated(opaque)]
    fn proxy(_: PageRequest<u64>) -> Batch<Row> {
        Batch::new(beyond(None, false, 3)).next(Some(3_u64))
    }

    assert_eq!(ids(&proxy("/?limit=1".parse().unwrap()).unwrap()), [1, 2, 3]);
}

#[test]
fn what_would_end_or_repeat_a_list_is_an_error() {
    #[paginated(opaque)]
    fn proxy(batch: Batch<Row>, page: PageRequest<u64>) -> Batch<Row> {
        assert!(
            format!("{:?}", page.keyset(Dialect::Sqlite).unwrap_err())
                .contains("has no sort for a query")
        );
        batch
    }

    #[paginated(sort(id = asc))]
    fn keyed(batch: Batch<Row>, _: PageRequest<u64>) -> Batch<Row> {
        batch
    }

    let (contract, some) = (Contract::default(), || Batch::new(vec![Row { id: 1 }]));
    let of = |batch, target: &str| call(&contract, |page| proxy(batch, page), target);
    assert!(of(some(), "/").unwrap_err().contains("Return `Batch::new(rows).next(token)`"));
    assert!(
        of(some().next(Some("text")), "/").unwrap_err().contains("the request's key type, `u64`")
    );
    let again =
        format!("/?cursor={}", of(some().next(Some(7_u64)), "/").unwrap().next_cursor().unwrap());
    assert!(of(some().next(Some(7_u64)), &again).unwrap_err().contains("its own token came back"));
    assert_eq!(of(Batch::new(Vec::new()), "/").unwrap().next_cursor(), None);
    assert_eq!(of(some().next(None::<u64>).total(-1), "/").unwrap().total(), None);
    assert!(
        call(&contract, |page| keyed(some().next(Some(1)), page), "/")
            .unwrap_err()
            .contains("or add `opaque`")
    );
}

#[test]
fn a_page_tells_its_total() {
    #[paginated(sort(id = asc))]
    fn counted(page: PageRequest<u64>) -> Batch<Row> {
        Batch::new(rows(&page)).total(5)
    }
    assert_eq!(counted("/?limit=1".parse().unwrap()).unwrap().total(), Some(5));
}

#[test]
fn a_token_that_cannot_be_written_fails_the_page_and_does_not_end_the_list() {
    struct Broken;
    impl serde::Serialize for Broken {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("it is broken"))
        }
    }
    #[paginated(opaque)]
    fn proxy(_: PageRequest<String>) -> Batch<Row> {
        Batch::new(vec![Row { id: 1 }]).next(Some(Broken))
    }
    let error = call(&Contract::default(), proxy, "/").unwrap_err();
    assert!(error.contains("it is broken"), "{error}");
}
