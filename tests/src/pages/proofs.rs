//! `assert_walk`, and the checks that need no database.

use std::panic::AssertUnwindSafe;

use api_envelope::{Contract, PageRequest, assert_walk, paginated};
use axum::{Router, extract::Request, routing};
use futures_util::FutureExt;

use super::{Item, call, countdown};
use crate::support::{client, get, send, serve};

/// Ten players, in pairs that tie. `is_after` says whether one comes after a key, going forward.
#[paginated(sort(0 = asc, 1 = asc), backward)]
fn ranking(
    page: PageRequest<(u8, u8)>,
    is_after: fn((u8, u8), (u8, u8), bool) -> bool,
    cap: usize,
) -> Vec<(u8, u8)> {
    let mut all: Vec<_> = (0..10).map(|id| (id / 2, id)).collect();
    if page.is_backward() {
        all.reverse();
    }
    all.retain(|row| page.after().is_none_or(|key| is_after(*row, *key, page.is_backward())));
    all.into_iter().take(page.fetch_limit().min(cap)).collect()
}

async fn verdict(
    is_after: fn((u8, u8), (u8, u8), bool) -> bool,
    cap: usize,
) -> Result<usize, String> {
    let walk = assert_walk("/ranking", async |page| ranking(page, is_after, cap));
    let outcome = AssertUnwindSafe(walk).catch_unwind().await;
    outcome.map(|items| items.len()).map_err(|panic| *panic.downcast::<String>().unwrap())
}

#[tokio::test]
async fn assert_walk_names_the_first_row_that_is_lost_or_repeated() {
    let right = |row, key, back| if back { row < key } else { row > key };
    assert_eq!(verdict(right, 99).await, Ok(10));
    assert_eq!(
        verdict(|row, key, back| if back { row < key } else { row.0 > key.0 }, 99)
            .await
            .unwrap_err(),
        "a walk in pages of 1 loses [0,1]"
    );
    assert_eq!(
        verdict(|row, key, back| if back { row.0 < key.0 } else { row > key }, 99)
            .await
            .unwrap_err(),
        "a walk backward in pages of 1 loses [0,0]"
    );
    assert_eq!(
        verdict(|row, key, _| row != key && row.0 >= key.0, 99).await.unwrap_err(),
        "a walk in pages of 1 never ends: it repeats [0,1]"
    );
    assert_eq!(
        verdict(right, 5).await.unwrap_err(),
        "a walk in pages of the largest size loses [2,5], which a walk in pages of 1 has"
    );
    assert!(
        verdict(|row, key, _| row >= key, 99).await.unwrap_err().contains("the cursor was ignored")
    );
    assert!(verdict(right, 1).await.unwrap_err().starts_with("a list of 1 items proves nothing"));
}

#[tokio::test]
#[should_panic = "a walk in pages of 2 repeats {\"id\":4}"]
async fn assert_walk_notices_a_repeat_in_a_walk_that_ends() {
    #[paginated]
    fn list(page: PageRequest<u64>) -> Vec<Item> {
        let mut items = countdown(4, &page);
        if page.after().is_some() && page.fetch_limit() == 3 {
            items.insert(0, Item { id: 4 });
        }
        items
    }
    assert_walk("/", async |page| list(page)).await;
}

#[tokio::test]
async fn assert_walk_refuses_a_parameter_that_would_be_ignored() {
    #[derive(serde::Deserialize)]
    struct Filter {
        #[serde(default)]
        skip: Vec<u64>,
        top: Option<u64>,
    }
    #[paginated]
    fn list(page: PageRequest<u64, Filter>) -> Vec<Item> {
        assert!(page.filter().skip.len() < 3);
        countdown(page.filter().top.unwrap_or(4), &page)
    }
    for target in ["/?top=5", "/?top=", "/?skip[]=1&skip[]=2", "/?skip=1,2&sort=x", "/?"] {
        assert_walk(target, async |page| list(page)).await;
    }
    for (target, name) in
        [("/?order=up", "order"), ("/?top=5&tpo=6", "tpo"), ("/?per_page=2", "per_page")]
    {
        let walk = AssertUnwindSafe(assert_walk(target, async |page| list(page)));
        let panic = walk.catch_unwind().await.map(drop).unwrap_err().downcast::<String>().unwrap();
        assert!(panic.starts_with(&format!("the filter does not read `{name}`")), "{panic}");
    }
}

#[tokio::test]
#[should_panic = "the filter does not read `order`"]
async fn assert_walk_refuses_it_also_where_the_filter_has_a_sort() {
    #[derive(serde::Deserialize)]
    struct Filter {
        sort: u64,
    }
    #[paginated]
    fn list(page: PageRequest<u64, Filter>) -> Vec<Item> {
        countdown(page.filter().sort, &page)
    }
    assert_eq!(assert_walk("/?sort=5", async |page| list(page)).await.len(), 5);
    assert_walk("/?sort=5&order=up", async |page| list(page)).await;
}

#[test]
fn a_key_that_does_not_survive_its_cursor_is_an_error() {
    #[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Rounded(#[serde(with = "chrono::serde::ts_milliseconds")] chrono::DateTime<chrono::Utc>);
    #[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
    struct OneWay {
        #[serde(rename(serialize = "other"))]
        id: i64,
    }
    #[paginated(sort(0 = asc), max_limit = 1)]
    fn list<K: api_envelope::PageKey>(_: PageRequest<K>, key: fn(i64) -> K) -> Vec<(K,)> {
        vec![(key(1001),), (key(2002),)]
    }
    let errors = [
        list("/".parse().unwrap(), |micros| {
            Rounded(chrono::DateTime::from_timestamp_micros(micros).unwrap())
        })
        .err(),
        list("/".parse().unwrap(), |id| OneWay { id }).err(),
    ];
    for error in errors {
        assert!(
            format!("{error:?}").contains("`list`: the key does not come back from its cursor")
        );
    }
    assert!(call(|page| list(page, |number| number as f64 / 3.0), "/").is_ok());
}

#[tokio::test]
async fn the_link_resolves_behind_a_proxy_that_strips_a_prefix() {
    let list = routing::get(async |page| super::list::<()>(page));
    let upstream =
        serve(Router::new().route("/apps", list).layer(Contract::default().layer())).await;
    let forward = async move |request: Request| {
        let reply = send(client().get(format!("{upstream}{}", request.uri()))).await;
        (reply.headers, reply.body)
    };
    let proxy = serve(Router::new().nest("/api", Router::new().fallback(forward))).await;
    let url = reqwest::Url::parse(&format!("{proxy}/api/apps?limit=1")).unwrap();
    let first = get(&url).await;
    let next = url.join(first.header("link").unwrap()[1..].split('>').next().unwrap()).unwrap();
    assert_eq!(
        (next.path(), &get(&next).await.json()["items"][0]["id"]),
        ("/api/apps", &299.into())
    );
}
