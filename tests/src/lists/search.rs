//! A search that is a POST.

use api_envelope::{Contract, PageRequest, Style, axum::Json, paginated};
use serde_json::{Value, json};

use super::{Row, RowSort, on_both, sorted};
use crate::support::{Reply, client, send};

#[derive(serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum Test {
    In(Vec<u64>),
    Not(Box<Test>),
}

impl Test {
    fn holds(&self, id: u64) -> bool {
        match self {
            Self::In(ids) => ids.contains(&id),
            Self::Not(test) => !test.holds(id),
        }
    }
}

#[derive(serde::Deserialize)]
struct Filter {
    r#where: Option<Test>,
    #[allow(dead_code)]
    from: Option<u64>,
}

#[paginated(sort_by = RowSort, ignore = ["trace"], max_limit = 3)]
async fn search(page: Json<PageRequest<RowSort, Filter>>) -> api_envelope::Batch<Row> {
    api_envelope::Batch::new(sorted(&page))
        .retain(|row| page.filter().r#where.as_ref().is_none_or(|test| test.holds(row.id)))
}

async fn post(url: &str, body: impl ToString) -> Reply {
    send(client().post(url).header("content-type", "application/json").body(body.to_string())).await
}

fn ids(reply: &Reply) -> Vec<u64> {
    let json = reply.json();
    json["items"]
        .as_array()
        .expect(&reply.body)
        .iter()
        .map(|row| row["id"].as_u64().unwrap())
        .collect()
}

fn fault(reply: &Reply) -> (u16, Value) {
    (reply.status, reply.json()["error"]["param"].take())
}

#[tokio::test]
async fn the_body_has_the_limit_the_cursor_the_sort_and_the_filter() {
    for base in on_both!(Contract::new(Style::Typed), post "/", search) {
        let first = post(&base, json!({"limit": 2.0, "sort": "-id", "cursor": null, "where": {"not": {"in": [4]}}, "x": {"a": 1, "b": 2}})).await;
        let cursor = first.json()["next_cursor"].take();
        assert_eq!(ids(&first), [5]);
        let respelled = format!(
            r#"{{"x":{{"b":2, "a":1}}, "from":null, "trace":7, "wh\u0065re": {{ "not":{{"in":[ 4 ]}} }}, "sort":"-id", "cursor":{cursor}}}"#
        );
        assert_eq!(ids(&post(&base, respelled).await), [3, 2, 1]);

        let same = json!({"sort": "-id", "cursor": cursor, "where": {"not": {"in": [4]}}, "x": {"a": 1, "b": 2}});
        for (name, value) in [
            ("where", json!({"not": {"in": [3]}})),
            ("where", Value::Null),
            ("sort", Value::Null),
            ("from", json!(1)),
        ] {
            let mut other = same.clone();
            other[name] = value;
            assert_eq!(fault(&post(&base, other).await), (400, "cursor".into()), "{name}");
        }
        assert_eq!(fault(&post(&format!("{base}/?tenant=b"), &same).await), (400, "cursor".into()));
        assert_eq!(ids(&post(&base, json!({"where": {"in": []}})).await), [0; 0]);
        assert_eq!(ids(&send(client().post(&base)).await), [1, 2, 3]);
    }
}

#[tokio::test]
async fn the_link_holds_for_the_same_body() {
    for base in on_both!(Contract::default(), post "/", search) {
        let body = json!({"limit": 900, "sort": "-id"});
        let link = post(&base, &body).await.header("link").unwrap().to_owned();
        assert_eq!(
            ids(&post(&format!("{base}/{}", &link[1..link.find('>').unwrap()]), &body).await),
            [2, 1]
        );
    }
}

#[tokio::test]
async fn a_bad_body_is_refused_with_its_place() {
    for base in on_both!(Contract::new(Style::Typed), post "/", search) {
        let cursor = post(&base, json!({"limit": 1})).await.json()["next_cursor"].take();
        let many: Value = (0..1001).map(|at| (format!("m{at}"), at)).collect();
        for (body, param) in [
            (json!({"limit": 0}), json!("limit")),
            (json!({"limit": [1]}), json!("limit")),
            (json!({"limit": 1.5}), json!("limit")),
            (json!({"cursor": {}}), json!("cursor")),
            (json!({"cursor": "a\0"}), json!("cursor")),
            (json!({"sort": ["-id"]}), json!("sort")),
            (json!({"where": {"in": [1, "two"]}, "sort": "-id"}), json!("where.in[1]")),
            (json!({"page": 2}), json!("page")),
            (json!({"offset": "20"}), json!("offset")),
            (json!({"more": cursor}), json!("more")),
            (json!([]), Value::Null),
            (many, Value::Null),
        ] {
            assert_eq!(fault(&post(&base, &body).await), (400, param), "{body}");
        }
        assert_eq!(ids(&post(&base, json!({"from": 20, "page": 1})).await), [1, 2, 3]);
        assert_eq!(fault(&post(&format!("{base}/?page=2"), "{}").await), (400, "page".into()));
        assert_eq!(fault(&post(&base, r#"{"limit":1,"limit":2}"#).await), (400, "limit".into()));
        assert!(post(&base, r#"{"limit":1,}"#).await.body.contains("not valid JSON"));
        assert_eq!(
            post(
                &base,
                format!(r#"{{"where":{}1{}}}"#, r#"{"not":"#.repeat(9999), "}".repeat(9999))
            )
            .await
            .status,
            400
        );
        assert_eq!(
            send(client().post(&base).header("content-type", "text/plain").body("{}")).await.status,
            415
        );
    }
}

#[tokio::test]
async fn a_strict_filter_leaves_the_pages_members_alone() {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {}

    #[paginated(sort_by = RowSort, ignore = ["trace"])]
    async fn strict(Json(page): Json<PageRequest<RowSort, Strict>>) -> Vec<Row> {
        sorted(&page)
    }

    for base in on_both!(Contract::new(Style::Typed), post "/", strict) {
        assert_eq!(ids(&post(&base, json!({"limit": 1, "sort": "-id", "trace": 1})).await), [5]);
        assert_eq!(
            fault(&post(&base, json!({"sort": "-id", "other": 1})).await),
            (400, "other".into())
        );
    }
}
