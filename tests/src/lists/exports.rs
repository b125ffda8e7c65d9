//! OpenAPI, TypeScript, MCP and the lock file follow a page style.

use api_envelope::{
    Batch, Contract, Page, PageError, PageRequest, PageStyle, Sort, Style, axum::Json,
    mcp::Parameters, page_style, paginated,
};
use rmcp::handler::server::router::tool::ToolRouter;
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{Row, RowSort, call, rows, sorted};
use crate::support::{fixture, mcp::Session, process};

const PAGES: PageStyle = page_style!({ "result": { "data": items, "n": count }, "meta": { "total"?: total, "next": next } })
    .limit_param("per_page")
    .cursor_param("seek")
    .sort_param("order")
    .before_param("until")
    .refuse_over_max();

#[derive(serde::Deserialize, utoipa::IntoParams, utoipa::ToSchema, rmcp::schemars::JsonSchema)]
#[schemars(crate = "rmcp::schemars")]
#[serde(deny_unknown_fields)]
struct Filter {
    /// A limit of the filter's own.
    #[allow(dead_code)]
    limit: Option<String>,
}

#[paginated(sort_by = RowSort, items = "rows", backward, max_limit = 9)]
#[utoipa::path(get, path = "/rows", params(Filter))]
fn list(page: PageRequest<RowSort, Filter>) -> Batch<Row> {
    Batch::new(sorted(&page)).total(5)
}

#[paginated(sort(id = asc))]
#[utoipa::path(post, path = "/search", request_body = Filter)]
#[allow(dead_code)]
fn search(Json(page): Json<PageRequest<u64, Filter>>) -> Vec<Row> {
    rows(&page)
}

#[derive(OpenApi)]
#[openapi(paths(list, search))]
struct Api;

fn keys(object: &Value) -> Vec<&str> {
    let mut keys: Vec<&str> = object.as_object().unwrap().keys().map(String::as_str).collect();
    keys.sort_unstable();
    keys
}

fn body(contract: &Contract, target: &str) -> String {
    serde_json::to_string(&call(contract, list, target).unwrap()).unwrap()
}

#[tokio::test]
async fn openapi_has_the_names_the_sorts_and_the_shape() {
    let contract = Contract::default().pages(PAGES);
    let mut document = json!(contract.openapi(Api::openapi()));
    let parameters = document["paths"]["/rows"]["get"]["parameters"].as_array().unwrap();
    assert_eq!(
        parameters.iter().map(|it| &it["name"]).collect::<Vec<_>>(),
        ["per_page", "seek", "until", "order", "limit"]
    );
    assert_eq!(
        (&parameters[0]["schema"]["maximum"], &parameters[3]["schema"]["enum"]),
        (&json!(9), &json!(["oldest_first", "-id"]))
    );
    assert_eq!(
        parameters[1]["description"],
        "The `meta.next` of an earlier page. Keep all other parameters but `per_page` the same."
    );
    let search = &document["paths"]["/search"]["post"];
    assert_eq!(
        keys(&search["requestBody"]["content"]["application/json"]["schema"]["properties"]),
        ["limit", "per_page", "seek"]
    );
    assert!(search["parameters"].as_array().is_none_or(Vec::is_empty));

    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    std::fs::write(&file, document.to_string()).unwrap();
    let mut validator = process::tool("python/bin/openapi-spec-validator");
    validator.arg(file.path());
    process::output(validator).await;

    // The script holds bodies to this component.
    document["components"]["schemas"]["ErrorEnvelope"] = document["paths"]["/rows"]["get"]["responses"]["200"]["content"]["application/json"]["schema"].clone();
    std::fs::write(&file, document.to_string()).unwrap();
    let (first, mut python) = (body(&contract, "/?per_page=1"), process::tool("python/bin/python"));
    python.arg(process::script("check_schema.py")).arg(file.path());
    python.args([
        &first,
        &body(&contract, "/"),
        &first.replace("rows", "data"),
        &first.replace(r#""id":1"#, r#""id":"1""#),
    ]);
    assert_eq!(process::output(python).await.trim(), "[true, true, false, false]");
}

#[test]
fn the_default_style_documents_what_each_list_can_send() {
    for document in [json!(Api::openapi()), json!(Contract::default().openapi(Api::openapi()))] {
        let members = |operation: &Value| {
            keys(&operation["responses"]["200"]["content"]["application/json"]["schema"]["properties"]).join(" ")
        };
        assert_eq!(
            members(&document["paths"]["/rows"]["get"]),
            "next_cursor prev_cursor rows total"
        );
        assert_eq!(members(&document["paths"]["/search"]["post"]), "items next_cursor prev_cursor");
    }
    let bare =
        json!(Contract::new(Style::OkFlag).pages(page_style!(items)).openapi(Api::openapi()));
    let data = &bare["paths"]["/rows"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        ["properties"]["data"];
    assert_eq!(data, &json!({"type": "array", "items": {"$ref": "#/components/schemas/Row"}}));
}

#[tokio::test]
async fn tsc_accepts_the_pages_and_the_parameters() {
    let (folder, mut tsc) = (tempfile::tempdir().unwrap(), process::tool("node_modules/.bin/tsc"));
    tsc.current_dir(&folder).args(["--strict", "--noEmit"]);
    for (name, pages, limit, sort) in [
        ("a.ts", PAGES, "per_page", "order"),
        ("b.ts", PageStyle::default(), "limit", "sort"),
        ("c.ts", page_style!(items), "limit", "sort"),
    ] {
        let contract = Contract::default().pages(pages).sorts::<RowSort>();
        let uses = format!(
            "export const real: NamedPage<{{ id: number }}, \"rows\">[] = [{}, {}];
             export const asked: PageParams<RowSort> = {{ {limit}: 2, {sort}: \"-id\" }};
             // @ts-expect-error
             export const unknown: PageParams<RowSort> = {{ {sort}: \"id\" }};
             // @ts-expect-error
             export const other: Page<{{ id: string }}> = {1};",
            body(&contract, &format!("/?{limit}=1")),
            body(&contract, "/"),
        );
        std::fs::write(folder.path().join(name), contract.typescript() + &uses).unwrap();
        tsc.arg(name);
    }
    process::output(tsc).await;
}

struct Server(ToolRouter<Self>);

#[rmcp::tool_router]
impl Server {
    #[rmcp::tool(output_schema = rmcp::handler::server::tool::schema_for_type::<Page<Row>>())]
    fn list(
        &self,
        Parameters(page): Parameters<PageRequest<RowSort, Filter>>,
    ) -> Result<Page<Row>, PageError> {
        list(page)
    }
}

#[rmcp::tool_handler(router = self.0)]
impl rmcp::ServerHandler for Server {}

#[tokio::test]
async fn a_tool_has_the_names_the_sorts_and_the_shape() {
    let mut session = Session::start(Server(
        Contract::default().pages(PAGES).sorts::<RowSort>().mcp_tools(Server::tool_router()),
    ))
    .await;
    let tool = session.ask("tools/list", json!({})).await["tools"][0].take();
    let inputs = &tool["inputSchema"]["properties"];
    assert_eq!(keys(inputs), ["limit", "order", "per_page", "seek", "until"]);
    assert_eq!(
        (&inputs["order"]["enum"], &inputs["limit"]["description"]),
        (&json!(["oldest_first", "-id"]), &json!("A limit of the filter's own."))
    );
    assert_eq!(keys(&tool["outputSchema"]["properties"]), ["meta", "result"]);

    let first = session.call("list", json!({"per_page": 4, "order": "-id", "limit": "x"})).await;
    let last = session.call("list", json!({"seek": first["structuredContent"]["meta"]["next"], "order": "-id", "limit": "x"})).await;
    assert_eq!(
        last["structuredContent"],
        json!({"result": {"data": [{"id": 1}], "n": 1}, "meta": {"total": 5, "next": null}})
    );
}

#[tokio::test]
async fn a_tool_always_shows_its_cursor() {
    let tools = Contract::default()
        .pages(page_style!(items).cursor_param("after"))
        .mcp_tools(Server::tool_router());
    let mut session = Session::start(Server(tools)).await;
    let first = session.call("list", json!({"limit": 4})).await;
    let last =
        session.call("list", json!({"after": first["structuredContent"]["next_cursor"]})).await;
    assert_eq!(last["structuredContent"]["items"], json!([{"id": 5}]));
}

#[test]
fn the_lock_file_calls_what_a_client_sees_breaking() {
    macro_rules! sorts {
        ($name:ident: $($variant:ident $rename:literal),*) => {{
            #[derive(Clone, PartialEq, Sort)]
            #[sort(of = Row)]
            enum $name { $(#[sort(by(id = asc), rename = $rename)] $variant(u64)),* }
            Contract::default().pages(PAGES).sorts::<$name>()
        }};
    }
    let differences = |contract: Contract| {
        let all = contract.check_stable(fixture("format-2.pages.lock")).unwrap();
        all.iter().map(|it| format!("{} {it}", it.is_breaking())).collect::<Vec<_>>()
    };
    let paged = |pages: PageStyle| differences(Contract::default().pages(pages).sorts::<RowSort>());
    assert_eq!(paged(PAGES), [""; 0]);
    assert_eq!(
        paged(PAGES.limit_param("limit")),
        [
            "true the naming of a page's parameters changed from limit:per_page cursor:seek sort:order before:until to cursor:seek sort:order before:until"
        ]
    );
    assert!(
        matches!(&paged(PageStyle::default())[..], all @ [_, _, _] if all.iter().all(|it| it.starts_with("true") && it.ends_with("to the default")))
    );

    assert_eq!(
        differences(sorts!(RowSort: A "oldest_first", B "a z", C "-id")),
        ["false RowSort has a new sort `a z`"]
    );
    assert_eq!(differences(sorts!(Renamed: A "oldest_first", B "-id")), [""; 0]);
    assert_eq!(
        differences(sorts!(RowSort: A "-id", B "oldest_first")),
        ["true RowSort changed its default from `oldest_first` to `-id`"]
    );
    assert!(
        differences(sorts!(RowSort: A "oldest_first"))[0]
            .starts_with("true RowSort lost the sort `-id`")
    );
    assert_eq!(
        differences(Contract::default().pages(PAGES)),
        ["true RowSort is gone, with its sorts"]
    );
}

#[test]
fn a_setting_of_the_lock_file_can_repeat_but_not_differ() {
    let contract = Contract::default().pages(PAGES).sorts::<RowSort>();
    let text = std::fs::read_to_string(fixture("format-2.pages.lock")).unwrap();
    for (name, same, other) in
        [("page-over-max", "400", "clamp"), ("sorts.RowSort", "oldest_first -id", "-id")]
    {
        let check = |value: &str| {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, format!("{text}{name} = {value}\n")).unwrap();
            contract.check_stable(&file)
        };
        assert!(check(same).unwrap().is_empty());
        let error = check(other).unwrap_err().to_string();
        assert!(error.contains(&format!("a second, different `{name}`")), "{error}");
    }
}

#[test]
fn an_enum_of_sorts_can_be_added_twice() {
    let once = Contract::default().sorts::<RowSort>();
    assert_eq!(once.clone().sorts::<RowSort>().typescript(), once.typescript());
}

#[test]
#[should_panic = "two enums of sorts are named RowSort"]
fn two_enums_of_sorts_cannot_share_a_name() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Row)]
    enum RowSort {
        #[sort(by(id = asc))]
        Other(u64),
    }
    let _ = Contract::default().sorts::<super::RowSort>().sorts::<RowSort>();
}

#[test]
fn each_member_of_a_page_is_exported_with_its_type() {
    let contract = Contract::default().pages(page_style!({
        "data": items, "n": count, "more": has_more, "next": next, "back": prev or "",
    }));
    let document = json!(contract.openapi(Api::openapi()));
    let page = &document["paths"]["/rows"]["get"]["responses"]["200"]["content"]["application/json"]
        ["schema"];
    assert_eq!(page["required"], json!(["rows", "n", "more", "next", "back"]));
    let members = &page["properties"];
    assert_eq!([&members["n"]["type"], &members["more"]["type"]], ["integer", "boolean"]);
    assert_eq!(members["next"]["anyOf"], json!([{"type": "string"}, {"type": "null"}]));
    assert!(document["components"]["schemas"]["Row"].is_object());
    let types = contract.typescript();
    for line in [
        "export interface Page<T> {",
        "  data: T[];",
        "  /** How many items this page has. */\n  n: number;",
        "  more: boolean;",
        "  next: string | null;",
        "  /** The cursor of the page before, in lists that have one. */\n  back: string | \"\";",
    ] {
        assert!(types.contains(line), "{line}\n{types}");
    }
}

#[test]
fn a_success_brings_the_components_of_its_value() {
    #[derive(utoipa::ToSchema)]
    #[allow(dead_code)]
    struct Shelf {
        row: Row,
    }
    #[utoipa::path(get, path = "/", responses(api_envelope::Success<Shelf>))]
    #[allow(dead_code)]
    fn read() {}
    #[utoipa::path(post, path = "/", responses((status = 201, body = api_envelope::Success<Shelf>)))]
    #[allow(dead_code)]
    fn create() {}
    #[utoipa::path(get, path = "/", responses(Page<Shelf>))]
    #[allow(dead_code)]
    fn all() {}
    #[derive(OpenApi)]
    #[openapi(paths(read))]
    struct Read;
    #[derive(OpenApi)]
    #[openapi(paths(create))]
    struct Create;
    #[derive(OpenApi)]
    #[openapi(paths(all))]
    struct All;

    for document in [Read::openapi(), Create::openapi(), All::openapi()] {
        let document = json!(Contract::default().openapi(document));
        assert!(document["components"]["schemas"]["Row"].is_object(), "{document}");
    }
}

#[test]
fn the_schemas_of_a_tool_are_named_for_their_item_and_filter() {
    use rmcp::schemars::JsonSchema;
    assert_eq!(
        [Page::<Row>::schema_name(), PageRequest::<u64, Filter>::schema_name()],
        ["PageOfRow", "PageRequestOfFilter"]
    );
}

#[test]
#[allow(dead_code)]
fn pages_of_two_types_with_one_name_have_a_schema_each_in_a_tool() {
    mod other {
        #[derive(rmcp::schemars::JsonSchema)]
        #[schemars(crate = "rmcp::schemars")]
        pub struct Row(String);
    }
    #[derive(rmcp::schemars::JsonSchema)]
    #[schemars(crate = "rmcp::schemars")]
    struct Both(Page<Row>, Page<other::Row>);

    let schema = json!(rmcp::schemars::schema_for!(Both));
    assert_ne!(schema["prefixItems"][0], schema["prefixItems"][1], "{schema}");
}
