//! The manual's recipe for a unique constraint, on each database.

use api_envelope::Style;
use sqlx::{Connection, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::{databases, reply};

mod recipe {
    include!("constraints/recipe.rs");
}

#[test]
fn the_manual_has_this_recipe() {
    let manual = include_str!("../../../docs/guide/recipes.md");
    assert!(manual.contains(include_str!("constraints/recipe.rs")));
}

macro_rules! check {
    ($db:expr) => {{
        let mut db = $db;
        let mut run = async |sql: &'static str| -> Result<(), recipe::AppError> {
            sqlx::raw_sql(sql).execute(&mut db).await?;
            Ok(())
        };
        run("CREATE TEMPORARY TABLE users (id INT PRIMARY KEY, email VARCHAR(80) NOT NULL, token VARCHAR(80), \
             CONSTRAINT users_email_key UNIQUE (email), CONSTRAINT users_token_key UNIQUE (token))")
        .await
        .unwrap();
        run("INSERT INTO users VALUES (1, 'a@example.com', 'for key ''users_email_key''')").await.unwrap();

        let taken = run("INSERT INTO users VALUES (2, 'a@example.com', 't')").await.unwrap_err();
        let taken = reply(Style::Drf, &taken);
        let body = r#"{"detail":"That email address is taken.","code":"EMAIL_TAKEN","param":"email"}"#;
        assert_eq!((taken.status, &*taken.body), (409, body));
        for other in [
            "INSERT INTO users VALUES (2, 'b@example.com', 'for key ''users_email_key''')",
            "INSERT INTO users VALUES (1, 'b@example.com', 't')",
            "INSERT INTO users VALUES (2, NULL, 't')",
        ] {
            let private = reply(Style::Drf, &run(other).await.unwrap_err());
            assert_eq!((private.status, &*private.body), (500, r#"{"detail":"An internal error occurred."}"#));
            assert!(private.logs()[0].contains(&format!("location=\"{}:", file!())), "{other}");
        }
        let none = sqlx::query("SELECT id FROM users WHERE id = 9").fetch_one(&mut db).await;
        assert_eq!(reply(Style::Drf, &recipe::AppError::from(none.err().unwrap())).status, 404);
    }};
}

#[tokio::test]
async fn only_the_constraint_on_email_becomes_a_409() {
    for server in databases::postgres() {
        check!(server.connect::<PgConnection>().await);
    }
    for server in databases::mysql() {
        check!(MySqlConnection::connect(&server.url).await.unwrap());
    }
    for server in databases::sqlite() {
        check!(server.connect::<SqliteConnection>().await);
    }
}
