//! One API on utoipa 5 and on utoipa 6. Each is an adapter that loses nothing.

use std::time::Duration;

use api_envelope::{Contract, Idempotency, RateLimit, Style, page_style};
use serde_json::{Value, json};

use super::validate;
use crate::support::STYLES;

macro_rules! api {
    ($module:ident, $($import:tt)*) => {
        pub(super) mod $module {
            use std::collections::BTreeMap;

            use api_envelope::{ApiError, Batch, Page, PageRequest, Sort, Success, axum::Json, paginated};
            use serde::{Deserialize, Serialize};
            $($import)*
            use utoipa::{IntoParams, OpenApi, ToSchema};

            /// utoipa cannot read back the schemas of most of these fields.
            #[derive(Debug, Serialize, ToSchema)]
            pub struct App {
                pub zone: serde_json::Value,
                pub id: u64,
                pub tags: Vec<serde_json::Value>,
                pub pair: (u8, String),
                pub extra: BTreeMap<String, serde_json::Value>,
                #[schema(minimum = 0.5, example = 2.0)]
                pub ratio: Option<f64>,
            }

            #[derive(Debug, Serialize, Deserialize, ToSchema)]
            pub enum Tier { Free, Paid }

            #[derive(Debug, Serialize, Deserialize)]
            pub enum Unannotated { Low, High }

            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = 409)]
            pub enum Refusal {
                #[api_error(message = "", semantic)]
                Taken(#[api_error(details)] Box<App>),
                #[api_error(message = "")]
                Full(#[api_error(detail = "tier")] Tier, #[api_error(detail = "level")] Unannotated),
            }

            #[derive(Deserialize, IntoParams, ToSchema)]
            #[into_params(parameter_in = Query)]
            pub struct Filter { raw: Option<serde_json::Value> }

            #[derive(Clone, PartialEq, Sort)]
            #[sort(of = App)]
            pub enum AppSort { #[sort(by(id = desc))] Newest(u64) }

            #[paginated(spec = ListApps, sort_by = AppSort, items = "apps", max_limit = 9, backward)]
            fn load(_: PageRequest<AppSort, Filter>) -> Batch<App> {
                Batch::new(Vec::new())
            }

            #[utoipa::path(get, path = "/wrapped", params(ListApps, Filter), responses(Page<App>, Refusal))]
            fn wrapped() {}

            #[paginated(spec = Direct, sort_by = AppSort, items = "apps", max_limit = 9, backward)]
            #[utoipa::path(get, path = "/direct", params(Filter), responses(Refusal))]
            fn direct(_: PageRequest<AppSort, Filter>) -> Batch<App> {
                Batch::new(Vec::new())
            }

            #[paginated(spec = Search)]
            fn find(Json(_page): Json<PageRequest<u64, Filter>>) -> Vec<App> {
                Vec::new()
            }

            #[utoipa::path(post, path = "/search", params(Search), request_body = Filter, responses(Page<App>))]
            fn search() {}

            #[utoipa::path(post, path = "/seats", params(("Idempotency-Key" = serde_json::Value, Header)), responses(
                (status = 201, description = "Made.", body = Success<App>),
                (status = 409, description = "Mine.", body = serde_json::Value, example = json!(1)),
                (status = 503, description = "Text.", body = String, content_type = "text/plain"),
            ))]
            fn create() {}

            #[derive(OpenApi)]
            #[openapi(paths(wrapped, direct, search, create))]
            pub struct Api;
        }
    };
}

api!(five, use utoipa5 as utoipa;);
api!(six,);

fn contract<E: api_envelope::ApiError>(style: Style) -> Contract {
    let pages =
        page_style!({ "data": items, "next": next }).limit_param("per_page").before_param("until");
    Contract::new(style).errors::<E>().pages(pages)
}

/// utoipa's types leave out an empty list of required members and an empty object of properties.
fn without_empty(mut value: Value) -> Value {
    match &mut value {
        Value::Object(members) => {
            members.retain(|name, it| {
                !matches!((&**name, &*it.to_string()), ("required", "[]") | ("properties", "{}"))
            });
            members.values_mut().for_each(|it| *it = without_empty(it.take()));
        }
        Value::Array(items) => items.iter_mut().for_each(|it| *it = without_empty(it.take())),
        _ => {}
    }
    value
}

#[tokio::test]
async fn each_adapter_gives_what_the_work_on_json_gives() {
    let keys = Idempotency::in_memory(|_| None).required();
    let limiter = RateLimit::in_memory(|_| None).tier(5, Duration::from_secs(60));
    let mut documents = Vec::new();
    let others = [crate::templates::EVERYTHING, Style::Custom(&crate::styles::Legacy)];
    for style in STYLES.into_iter().chain(others) {
        macro_rules! compare {
            ($module:ident, $utoipa:ident, $method:ident) => {
                let (contract, plain) = (
                    contract::<$module::Refusal>(style),
                    <$module::Api as $utoipa::OpenApi>::openapi(),
                );
                let json = limiter
                    .openapi_json(keys.openapi_json(contract.openapi_json(json!(plain)), "/"), "/");
                let typed = limiter.$method(keys.$method(contract.$method(plain), "/"), "/");
                assert_eq!(without_empty(json!(typed)), without_empty(json), "{style:?}");
                assert!(contract.$method(typed.clone()) == typed);
                assert!(!json!(typed).to_string().contains("x-api-envelope"));
                documents.push(json!(typed));
            };
        }
        compare!(five, utoipa5, openapi_5);
        compare!(six, utoipa, openapi);
    }
    validate(documents).await;
}

fn documents() -> [Value; 2] {
    [
        json!(
            contract::<five::Refusal>(Style::Nested)
                .openapi_5(<five::Api as utoipa5::OpenApi>::openapi())
        ),
        json!(
            contract::<six::Refusal>(Style::Nested)
                .openapi(<six::Api as utoipa::OpenApi>::openapi())
        ),
    ]
}

#[test]
fn a_wrapped_list_is_documented_as_the_function_itself_would_be() {
    for document in documents() {
        let [wrapped, direct] = ["/wrapped", "/direct"].map(|path| &document["paths"][path]["get"]);
        let names: Vec<_> =
            wrapped["parameters"].as_array().unwrap().iter().map(|it| &it["name"]).collect();
        assert_eq!(names, ["per_page", "cursor", "until", "sort", "raw"]);
        assert_eq!(wrapped["parameters"][0]["schema"]["maximum"], 9);
        let page = &wrapped["responses"]["200"]["content"]["application/json"]["schema"];
        assert_eq!(page["required"], json!(["apps", "next"]));
        assert_eq!(
            (&wrapped["parameters"], &wrapped["responses"]),
            (&direct["parameters"], &direct["responses"])
        );

        let search = &document["paths"]["/search"]["post"];
        let body = &search["requestBody"]["content"]["application/json"]["schema"]["properties"];
        assert_eq!(Vec::from_iter(body.as_object().unwrap().keys()), ["cursor", "per_page", "raw"]);
        assert_eq!(search["parameters"], json!([]));
    }
}

#[test]
fn the_values_of_an_enum_are_published() {
    for document in documents() {
        let details = &document["components"]["schemas"]["FullDetails"]["properties"];
        assert_eq!(details["tier"]["$ref"], "#/components/schemas/Tier");
        assert_eq!(
            details["level"],
            json!({"type": "string", "x-extensible-enum": ["High", "Low"]})
        );
    }
    let contract = contract::<six::Refusal>(Style::Nested);
    assert!(contract.typescript().contains(r#"level: "High" | "Low" | (string & {})"#));
    assert!(contract.markdown().contains(r#"level: "High"\|"Low""#));
}

/// The tests have utoipa 5 with its feature `preserve_order`.
#[test]
fn the_order_of_a_types_properties_stays() {
    let document = contract::<five::Refusal>(Style::OkFlag)
        .openapi_5(<five::Api as utoipa5::OpenApi>::openapi());
    for name in ["App", "Success_App"] {
        let text =
            serde_json::to_string(&document.components.as_ref().unwrap().schemas[name]).unwrap();
        assert!(text.contains(r#""properties":{"zone":{},"id":"#), "{text}");
    }
}
