//! The manual's two ways to answer 400 to a NUL that PostgreSQL cannot store.

use serde::{Deserialize, Serialize};
use sqlx::Connection;

use super::{buffered::Has, read::body};
use crate::support::databases;

#[test]
fn a_type_can_refuse_a_nul_with_the_members_name() {
    #[derive(Deserialize, Serialize)]
    #[serde(try_from = "String")]
    struct Text(String);
    impl TryFrom<String> for Text {
        type Error = &'static str;
        fn try_from(text: String) -> Result<Self, Self::Error> {
            if text.contains('\0') { Err("it holds a NUL character") } else { Ok(Self(text)) }
        }
    }
    let json = r#"{"v":"a\u0000"}"#;
    assert_eq!(body::<Has<String>>(json), json);
    assert_eq!(body::<Has<Text>>(json), "v: `v` is not valid: it holds a NUL character.");
}

#[tokio::test]
async fn postgres_refuses_a_nul_with_the_codes_that_the_manual_names() {
    for server in databases::postgres() {
        let mut db = sqlx::PgConnection::connect(&server.url).await.unwrap();
        let text = sqlx::query("SELECT $1").bind("a\0").execute(&mut db).await;
        let json =
            sqlx::query("SELECT $1::jsonb").bind(serde_json::json!("a\0")).execute(&mut db).await;
        let codes = [text, json].map(|read| {
            read.unwrap_err().as_database_error().unwrap().code().unwrap().into_owned()
        });
        assert_eq!(codes, ["22021", "22P05"]);
    }
}
