use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use sqlx::{PgConnection, postgres::types::Oid};

use super::*;
use crate::support::databases;

#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize, sqlx::Type)]
#[sqlx(type_name = "level", rename_all = "lowercase")]
enum Level {
    Low,
    High,
    Extreme,
}

opaque!(Interval: sqlx::postgres::types::PgInterval = Default::default());
opaque!(Money: sqlx::postgres::types::PgMoney = 0.into());
opaque!(Id: Oid = Oid(0));
opaque!(ZonedTime: sqlx::postgres::types::PgTimeTz<NaiveTime, FixedOffset> =
    sqlx::postgres::types::PgTimeTz { time: NaiveTime::MIN, offset: FixedOffset::east_opt(0).unwrap() });

/// The lock keeps two tests from creating the extension at once.
pub const SETUP: &str = "SELECT pg_advisory_xact_lock(1); CREATE EXTENSION IF NOT EXISTS citext;
    SET TIME ZONE 'CET-1CEST,M3.5.0,M10.5.0/3';
    CREATE COLLATION pg_temp.nocase (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
    CREATE TYPE pg_temp.level AS ENUM ('low', 'high', 'extreme'); CREATE DOMAIN pg_temp.code AS char(4)";

#[tokio::test]
async fn every_type_walks() {
    for server in databases::postgres() {
        let mut db: PgConnection = server.connect().await;
        sqlx::raw_sql(SETUP).execute(&mut db).await.unwrap();
        let instants = MOMENTS.replace("'; ", "+00'; ");
        let floats = format!("'NaN'; 'Infinity'; '-0'; {FLOATS}");
        walk_all! { db: PgConnection, server, "$1";
            bool => [case("boolean", "true; false; true")],
            i8 => [case("\"char\"", "'a'; 'B'; '\\351'; 'z'")],
            i16 => [case("smallint", "-32768; 0; 32767")],
            i32 => [case("integer", "-1; 0; 2147483647"), case("integer", "1; 2; 3; 4").select("v % 2")],
            i64 => [case("bigint", "9007199254740993; 9007199254740992; -1")],
            f32 => [case("real", &floats)],
            f64 => [case("double precision", &floats), case("real", FLOATS).select("v * 1.1")],
            String => [
                case("text", WORDS), case("text", &long_words()), case("varchar({n})", WORDS), case("char({n})", WORDS),
                case("name", WORDS), case("citext", WORDS), case("text COLLATE pg_temp.nocase", WORDS),
                case("varchar({n}) COLLATE \"und-x-icu\"", WORDS), case("pg_temp.code", WORDS),
            ],
            Vec<u8> => [case("bytea", "''; '\\x00'; '\\x0000'; '\\xff'")],
            uuid::Uuid => [case("uuid", UUIDS)],
            rust_decimal::Decimal => [case("numeric(38, 18)", DECIMALS), case("numeric", "1.0; 1.00; 1; 2"), case("integer", "1; 2; 4").select("v / 3.0")],
            bigdecimal::BigDecimal => [case("numeric(38, 18)", DECIMALS)],
            DateTime<Utc> => [case("timestamptz", &instants)],
            DateTime<FixedOffset> => [case("timestamptz", &instants)],
            Millis => [case("timestamptz", &instants)],
            NaiveDateTime => [case("timestamp", MOMENTS)],
            NaiveDate => [case("date", DATES)],
            NaiveTime => [case("time", TIMES)],
            time::OffsetDateTime => [case("timestamptz", &instants)],
            time::PrimitiveDateTime => [case("timestamp", MOMENTS)],
            time::Date => [case("date", DATES)],
            time::Time => [case("time", TIMES)],
            ZonedTime => [case("timetz", "'12:00+01'; '11:00+00'; '13:00+00'")],
            Interval => [case("interval", "'1 day'; '24 hours'; '1 month'; '30 days'; '-1 second'")],
            Money => [case("money", "1.01; -5; 1")],
            Id => [case("oid", "1; 4294967295; 7")],
            Level => [case("pg_temp.level", "'low'; 'high'; 'extreme'")],
            serde_json::Value => [case("jsonb", "'1'; '1.0'; '\"a\"'; '{\"b\": 1, \"a\": 2}'; 'null'; '[]'")],
        }
    }
}
