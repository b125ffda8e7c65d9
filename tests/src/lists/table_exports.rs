//! OpenAPI, TypeScript and MCP describe a list that has page numbers, a reversible sort and values of its own.

use api_envelope::{
    Batch, Contract, Page, PageError, PageRequest, PageStyle, Sort, mcp::Parameters, page_style,
    paginated,
};
use rmcp::handler::server::router::tool::ToolRouter;
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{Row, beyond, call, rows};
use crate::support::{mcp::Session, process};

const WITH_MINUS: PageStyle =
    page_style!({ "items": items, "next"?: next, "page"?: page, "pages"?: pages, "source"?: meta.source })
        .page_param("page")
        .offset_param("skip");
const WITH_ORDER: PageStyle = WITH_MINUS.order_param("dir");

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Row)]
enum TableSort {
    #[sort(by(id = asc_nulls_last), reversible)]
    Id(u64),
    #[sort(by(id = desc))]
    Top(u64),
}

#[paginated(sort_by = TableSort, max_offset = 500)]
#[utoipa::path(get, path = "/table", params(("page" = Option<String>, Query)))]
fn table(page: PageRequest<TableSort>) -> Batch<Row> {
    let after = page.after().map(|(TableSort::Id(id) | TableSort::Top(id))| *id);
    let rows = beyond(after, page.sort() != "id", 9).into_iter().skip(page.offset());
    Batch::new(rows.take(page.fetch_limit()).collect()).total(5).meta("source", ["replica"])
}

#[paginated(sort(id = asc))]
#[utoipa::path(get, path = "/feed")]
#[allow(dead_code)]
fn feed(page: PageRequest<u64>) -> Vec<Row> {
    rows(&page)
}

#[derive(OpenApi)]
#[openapi(paths(table, feed))]
struct Api;

fn parameters(document: &Value, path: &str) -> serde_json::Map<String, Value> {
    let all = document["paths"][path]["get"]["parameters"].as_array().unwrap();
    all.iter().map(|it| (it["name"].as_str().unwrap().to_owned(), it["schema"].clone())).collect()
}

fn body(contract: &Contract, query: &str) -> String {
    json!(call(contract, table, &format!("/?limit=2&{query}")).unwrap()).to_string()
}

#[tokio::test]
async fn openapi_gives_each_list_the_parameters_that_it_takes() {
    let document = json!(Contract::default().pages(WITH_MINUS).openapi(Api::openapi()));
    assert_eq!(parameters(&document, "/table")["sort"]["enum"], json!(["id", "-id", "top"]));

    let contract = Contract::default().pages(WITH_ORDER);
    let mut document = json!(contract.openapi(Api::openapi()));
    let own = parameters(&document, "/table");
    assert_eq!(
        [&own["sort"]["enum"], &own["dir"]["enum"]],
        [&json!(["id", "top"]), &json!(["asc", "desc"])]
    );
    assert_eq!(own["page"], json!({"type": "integer", "minimum": 1, "maximum": 501}));
    assert_eq!(own["skip"], json!({"type": "integer", "minimum": 0, "maximum": 500}));
    assert_eq!(document["paths"]["/table"]["get"]["parameters"].as_array().unwrap().len(), 6);
    assert_eq!((own.len(), parameters(&document, "/feed").len()), (6, 2));

    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    // The script holds bodies to this component.
    document["components"]["schemas"]["ErrorEnvelope"] =
        document["paths"]["/table"]["get"]["responses"]["200"]["content"]["application/json"]["schema"].clone();
    std::fs::write(&file, document.to_string()).unwrap();
    let mut validator = process::tool("python/bin/openapi-spec-validator");
    validator.arg(file.path());
    process::output(validator).await;
    let (second, mut python) = (body(&contract, "page=2"), process::tool("python/bin/python"));
    python.arg(process::script("check_schema.py")).arg(file.path());
    python.args([
        &second,
        &body(&contract, "skip=1"),
        &second.replace(r#""pages":3"#, r#""pages":"3""#),
    ]);
    assert_eq!(process::output(python).await.trim(), "[true, true, false]");
}

#[tokio::test]
async fn tsc_accepts_the_numbers_and_the_directions() {
    let (folder, mut tsc) = (tempfile::tempdir().unwrap(), process::tool("node_modules/.bin/tsc"));
    tsc.current_dir(&folder).args(["--strict", "--noEmit"]);
    let [minus, order] = [r#"sort: "-id""#, r#"sort: "id", dir: "desc""#];
    for (name, pages, right, wrong) in
        [("a.ts", WITH_MINUS, minus, order), ("b.ts", WITH_ORDER, order, minus)]
    {
        let contract = Contract::default().pages(pages).sorts::<TableSort>();
        let uses = format!(
            "export const real: Page<{{ id: number }}> = {};
             export const next: number = (real.page ?? 0) + 1;
             export const asked: PageParams<TableSort>[] = [{{ page: 2, {right} }}, {{ skip: 3 }}];
             // @ts-expect-error
             export const other: PageParams<TableSort> = {{ {wrong} }};
             // @ts-expect-error
             export const source: string | undefined = real.source;",
            body(&contract, "page=2"),
        );
        std::fs::write(folder.path().join(name), contract.typescript() + &uses).unwrap();
        tsc.arg(name);
    }
    process::output(tsc).await;
}

#[derive(serde::Deserialize, rmcp::schemars::JsonSchema)]
#[schemars(crate = "rmcp::schemars")]
struct OnPage {
    #[allow(dead_code)]
    page: String,
}

struct Server(ToolRouter<Self>);

#[rmcp::tool_router]
impl Server {
    #[rmcp::tool(output_schema = rmcp::handler::server::tool::schema_for_type::<Page<Row>>())]
    fn a_table(
        &self,
        Parameters(page): Parameters<PageRequest<TableSort>>,
    ) -> Result<Page<Row>, PageError> {
        table(page)
    }

    #[rmcp::tool]
    fn comments(&self, Parameters(_): Parameters<PageRequest<u64, OnPage>>) -> String {
        String::new()
    }
}

#[rmcp::tool_handler(router = self.0)]
impl rmcp::ServerHandler for Server {}

#[tokio::test]
async fn a_tool_takes_a_number_and_a_direction() {
    let contract = Contract::default().pages(WITH_ORDER).sorts::<TableSort>();
    let mut session = Session::start(Server(contract.mcp_tools(Server::tool_router()))).await;
    let tools = session.ask("tools/list", json!({})).await["tools"].take();
    let [own, other] = [0, 1].map(|at| &tools[at]["inputSchema"]["properties"]);
    assert_eq!([&own["page"]["minimum"], &own["skip"]["minimum"]], [1, 0]);
    assert_eq!(
        [&own["sort"]["enum"], &own["dir"]["enum"]],
        [&json!(["id", "top"]), &json!(["asc", "desc"])]
    );
    assert_eq!((&other["page"]["type"], &other["dir"]), (&json!("string"), &Value::Null));
    let output = &tools[0]["outputSchema"]["properties"];
    assert!(output["pages"]["type"] == "integer" && output["source"].is_object(), "{output}");

    let last = session.call("a_table", json!({"limit": 2, "page": 3, "dir": "desc"})).await;
    assert_eq!(
        last["structuredContent"],
        json!({"items": [{"id": 1}], "page": 3, "pages": 3, "source": ["replica"]})
    );
    assert_eq!(session.call("a_table", json!({"page": 0})).await["isError"], true);
}
