//! `Batch::meta`

use std::collections::BTreeMap;

use api_envelope::{Batch, Contract, PageRequest, page_style, paginated};
use serde_json::json;

use super::{Row, call, on_both};
use crate::support::{get, logs};

#[tokio::test]
async fn a_value_of_any_type_fills_its_slot() {
    #[paginated]
    async fn list(_page: PageRequest<u64>) -> Batch<Row, u64> {
        Batch::new(vec![Row { id: 1 }])
            .meta("source", "primary")
            .meta("facets", BTreeMap::from([("a\"b", [1, 2])]))
            .meta("gone", None::<u8>)
            .map(|row| row.id)
            .meta("source", "\"replica\"")
            .meta("took ms", 2.5)
    }
    let pages = page_style!({
        "hits": items,
        "facets": meta.facets,
        "about": { "source": meta.source, "took": meta."took ms", "text": "{meta.source} {meta.facets}" },
        "gone"?: meta.gone,
        "never": meta.never,
        "zone": meta.gone or "eu",
    });
    for base in on_both!(Contract::default().pages(pages), get "/rows", list) {
        assert_eq!(
            get(format!("{base}/rows")).await.json(),
            json!({
                "hits": [1],
                "facets": {"a\"b": [1, 2]},
                "about": {"source": "\"replica\"", "took": 2.5, "text": r#""replica" {"a\"b":[1,2]}"#},
                "never": null,
                "zone": "eu",
            })
        );
    }
}

#[test]
fn a_value_outlives_page_map_and_serves_an_opaque_list() {
    #[paginated(opaque)]
    fn files(_: PageRequest<String>) -> Batch<u8> {
        Batch::new(vec![1]).meta("bucket", "b").next(None::<String>)
    }
    let contract =
        Contract::default().pages(page_style!({ "files": items, "bucket": meta.bucket }));
    let page = call(&contract, files, "/").unwrap().map(|size| size * 2);
    assert_eq!(json!(page), json!({"files": [2], "bucket": "b"}));
}

#[test]
fn a_value_with_no_slot_gets_one_warning() {
    #[paginated]
    fn misspelt_meta(_: PageRequest<u64>) -> Batch<Row> {
        Batch::new(Vec::new()).meta("sorce", "replica")
    }
    logs::start();
    let contract =
        Contract::default().pages(page_style!({ "items": items, "source"?: meta.source }));
    for _ in 0..2 {
        assert_eq!(json!(call(&contract, misspelt_meta, "/").unwrap()), json!({"items": []}));
    }
    assert!(
        matches!(&logs::containing("misspelt_meta")[..], [line] if line.contains("no slot `meta.sorce`"))
    );
}

#[test]
fn a_value_that_is_no_json_is_an_internal_error() {
    #[paginated]
    fn list(_: PageRequest<u64>) -> Batch<Row> {
        Batch::new(Vec::new()).meta("pairs", BTreeMap::from([((1, 2), 3)]))
    }
    let contract = Contract::default().pages(page_style!({ "items": items, "pairs": meta.pairs }));
    assert_eq!(
        call(&contract, list, "/").unwrap_err(),
        "`list`: `meta.pairs` failed to serialize: key must be a string"
    );
}
