//! The same walks through the adapters in `examples`.

use chrono::{DateTime, Utc};

use super::*;
use crate::support::databases;

/// `$run` runs SQL, `$plain` gives the ids that a SELECT has, and `$fetch` reads a page of it.
macro_rules! walk_through {
    (
        $db:ident: $connection:ty, $first_bind:literal, |$page:ident, $sql:ident| $run:expr, $plain:expr, $fetch:expr;
        $($type:ty => $cases:expr,)*
    ) => {$(
        for case in $cases {
            for round in (0..ROUNDS).map(|number| Round::draw(&case, number)) {
                let $sql = round.setup.clone();
                $run;
                let $sql = format!("SELECT id FROM ({}) AS s ORDER BY {}", round.select, round.order);
                let plain: Vec<i64> = $plain;
                let select = round.statement($first_bind);
                Box::pin(round.check::<Option<$type>, $connection>(&case, &mut $db, &plain, &|$page, $db| {
                    let $sql = select.clone();
                    Box::pin(async move { $fetch.map_err(|error| sqlx::Error::Protocol(format!("{error:?}"))) })
                })).await;
            }
        }
    )*};
}

/// The columns of PostgreSQL's that are the hardest to bind as they sort.
macro_rules! on_postgres {
    ($decimal:ty; $($rest:tt)*) => {
        walk_through! { $($rest)*;
            i32 => [case("integer", "-1; 0; 2147483647")],
            f32 => [case("real", &format!("'NaN'; 'Infinity'; '-0'; {FLOATS}"))],
            String => [
                case("text", &long_words()), case("varchar({n})", WORDS), case("char({n})", WORDS), case("name", WORDS),
                case("citext", WORDS), case("text COLLATE pg_temp.nocase", WORDS), case("pg_temp.code", WORDS),
            ],
            Vec<u8> => [case("bytea", "''; '\\x00'; '\\x0000'; '\\xff'")],
            uuid::Uuid => [case("uuid", UUIDS)],
            $decimal => [case("numeric(38, 18)", DECIMALS), case("numeric", "1.0; 1.00; 1; 2")],
            DateTime<Utc> => [case("timestamptz", &MOMENTS.replace("'; ", "+00'; "))],
        }
    };
}

#[tokio::test]
async fn every_type_walks_on_sqlx_08() {
    use sqlx08::{Connection, PgConnection, query_as, query_scalar, raw_sql};
    for server in databases::postgres() {
        let mut db = PgConnection::connect(&server.url).await.unwrap();
        raw_sql(postgres::SETUP).execute(&mut db).await.unwrap();
        on_postgres! { bigdecimal::BigDecimal; db: PgConnection, "$1", |page, sql|
            (raw_sql(&sql).execute(&mut db).await.unwrap(), db.clear_cached_statements().await.unwrap()),
            query_scalar(&sql).fetch_all(&mut db).await.unwrap(),
            pages_on_sqlx_08::fetch(page, db, query_as(&sql)).await
        }
    }
}

#[tokio::test]
async fn every_type_walks_on_tokio_postgres() {
    use pages_on_tokio_postgres::{Prepared, fetch};
    for server in databases::postgres() {
        let mut db = (databases::tokio_client(&server.url).await, Prepared::new());
        db.0.batch_execute(postgres::SETUP).await.unwrap();
        on_postgres! { rust_decimal::Decimal; db: (tokio_postgres::Client, Prepared), "$1", |page, sql|
            (db.0.batch_execute(&sql).await.unwrap(), db.1.clear()),
            db.0.query(&sql, &[]).await.unwrap().iter().map(|row| row.get(0)).collect(),
            fetch(page, (&db.0, &mut db.1), &sql, &[], |row| Ok((row.try_get(0)?, row.try_get(1)?))).await
        }
    }
}

#[tokio::test]
async fn every_type_walks_on_rusqlite() {
    let mut db = rusqlite::Connection::open_in_memory().unwrap();
    walk_through! { db: rusqlite::Connection, "?1", |page, sql|
        db.execute_batch(&sql).unwrap(),
        db.prepare(&sql).unwrap().query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect(),
        pages_on_rusqlite::fetch(page, db, &sql, &[], |row| row.try_into());
        bool => [case("boolean", "0; 1; 2; -1")],
        f32 => [case("real", FLOATS), case("integer", "9007199254740993; 9007199254740992; -1")],
        String => [case("text", &long_words()), case("text COLLATE NOCASE", WORDS), case("text COLLATE RTRIM", WORDS)],
        Vec<u8> => [case("blob", "x''; x'00'; x'0000'; x'ff'")],
        DateTime<Utc> => [case("text", MOMENTS), case("text", &MOMENTS.replace("-25 ", "-25T"))],
    }
}
