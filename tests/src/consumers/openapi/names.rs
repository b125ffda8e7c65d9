//! Types that have one name get a schema each.

use api_envelope::{ApiError, Contract, PageRequest, Success, paginated};
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::{resolved, validate};
use crate::support::logs;

macro_rules! entities {
    ($($module:ident $field:ident)*) => {$(
        mod $module {
            #[derive(Debug, serde::Serialize, utoipa::ToSchema)]
            pub struct Model { pub id: u64, pub $field: String }

            /// Its own schema is the same in each module.
            #[derive(Debug, serde::Serialize, utoipa::ToSchema)]
            pub struct Card { pub model: Model }
        }
    )*};
}
entities!(apps title users email teams motto);

#[derive(Serialize, ToSchema)]
struct Model {
    owner: users::Model,
}

#[derive(Serialize, ToSchema)]
struct BothModels {
    app: apps::Model,
    user: users::Model,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 409, message = "")]
struct Taken(#[api_error(detail = "by")] teams::Model, #[api_error(details)] users::Card);

macro_rules! lists {
    ($($name:ident $path:literal $item:ty,)*) => {$(
        #[paginated]
        #[utoipa::path(get, path = $path, responses(Taken))]
        fn $name(_: PageRequest<u64>) -> Vec<$item> {
            Vec::new()
        }
    )*};
}
lists!(list_apps "/apps" apps::Model, list_users "/users" users::Model,);

macro_rules! reads {
    ($($name:ident $path:literal ($($responses:tt)*),)*) => {$(
        #[utoipa::path(get, path = $path, responses($($responses)*))]
        fn $name() {}
    )*};
}
reads! {
    app_card "/app-card" (Success<apps::Card>),
    user_cards "/user-cards" (Success<Vec<users::Card>>),
    wrapper "/wrapper" (Success<Model>),
    both "/both" (Success<BothModels>),
    me "/me" (Success<users::Model>),
}

#[utoipa::path(post, path = "/teams", request_body = teams::Model, responses(Success<teams::Model>))]
fn found() {}

#[derive(OpenApi)]
#[openapi(paths(list_apps, list_users, app_card, user_cards, wrapper, both, me, found))]
struct Api;

/// Follows members and references from the 200 of an operation.
fn schema<'a>(document: &'a Value, path: &str, steps: &str) -> &'a Value {
    let (_, operation) = document["paths"][path].as_object().unwrap().iter().next().unwrap();
    let body =
        resolved(document, &operation["responses"]["200"]["content"]["application/json"]["schema"]);
    steps.split_whitespace().fold(body, |schema, step| match step {
        "[]" => resolved(document, &schema["items"]),
        _ => resolved(document, &schema["properties"][step]),
    })
}

#[tokio::test]
async fn each_reference_leads_to_its_own_type() {
    logs::start();
    let document = json!(Contract::default().errors::<Taken>().openapi(Api::openapi()));
    for (path, steps, field) in [
        ("/apps", "items []", "title"),
        ("/users", "items []", "email"),
        ("/me", "", "email"),
        ("/teams", "", "motto"),
        ("/app-card", "model", "title"),
        ("/user-cards", "[] model", "email"),
        ("/wrapper", "owner", "email"),
    ] {
        assert_eq!(schema(&document, path, steps)["required"], json!(["id", field]), "{path}");
    }
    let schemas = &document["components"]["schemas"];
    let details = &schemas["TakenDetails"]["properties"];
    assert_eq!(resolved(&document, &details["model"])["required"][1], "email");
    // The type that utoipa collected keeps the name, and no type is there twice.
    assert_eq!(details["by"]["$ref"], "#/components/schemas/Model");
    let names: Vec<_> =
        schemas.as_object().unwrap().keys().filter(|name| name.ends_with("Model")).collect();
    assert_eq!(names, ["AppsModel", "Model", "NamesModel", "UsersModel"]);

    // utoipa writes one reference for both of these fields.
    let choices = schema(&document, "/both", "user")["anyOf"].as_array().unwrap();
    let fields: Vec<_> = choices.iter().map(|it| &resolved(&document, it)["required"][1]).collect();
    assert_eq!(fields, ["title", "email"]);
    assert!(logs::containing("BothModels").iter().all(|line| line.contains("#[schema(as = …)]")));
    assert!(!logs::containing("BothModels").is_empty());
    validate([document]).await;
}

#[test]
fn the_argument_of_a_generic_type_never_gets_a_namesakes_schema() {
    #[derive(Serialize, ToSchema)]
    struct Wrap<T> {
        inner: T,
    }
    reads! {
        wrapped_app "/app" (Success<Wrap<apps::Model>>),
        wrapped_user "/user" (Success<Wrap<users::Model>>),
        wrapped_team "/team" (Success<Wrap<teams::Model>>),
    }
    #[derive(OpenApi)]
    #[openapi(paths(wrapped_app, wrapped_user, me))]
    struct Unnamed;
    #[derive(OpenApi)]
    #[openapi(paths(wrapped_team, wrapped_user, me), components(schemas(teams::Model)))]
    struct Named;
    #[derive(OpenApi)]
    #[openapi(paths(wrapped_app, app_card, me))]
    struct Inside;

    logs::start();
    let [unnamed, named, inside] = [Unnamed::openapi(), Named::openapi(), Inside::openapi()]
        .map(|document| json!(Contract::default().openapi(document)));
    for (document, path, field) in [
        (&unnamed, "/user", json!("email")),
        (&unnamed, "/app", json!(null)),
        (&named, "/user", json!("email")),
        (&named, "/team", json!("motto")),
        (&inside, "/app", json!("title")),
    ] {
        assert_eq!(schema(document, path, "inner")["required"][1], field, "{path}");
        assert_eq!(schema(document, "/me", "")["required"][1], "email");
    }
    assert!(
        logs::containing("utoipa gives no schema for this argument")[0].contains("apps::Model")
    );
}
