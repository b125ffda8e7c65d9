use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use sqlx::MySqlConnection;

use super::*;
use crate::support::databases::{self, Server};

const UNORDERED: &str = "in another order than it compares";

opaque!(Span: sqlx::mysql::types::MySqlTime = sqlx::mysql::types::MySqlTime::ZERO);

async fn connect(server: &Server, settings: &'static str) -> MySqlConnection {
    let mut db: MySqlConnection = server.connect().await;
    sqlx::raw_sql(settings).execute(&mut db).await.unwrap();
    db
}

#[tokio::test]
async fn every_type_walks() {
    for server in databases::mysql() {
        let mut db = connect(&server, "SET sql_mode = ''").await;
        let (mysql, mariadb) = (server.is_mysql(), !server.is_mysql());
        let with_zero = |values: &str| format!("'0000-00-00'; {values}");
        let bytes = UUIDS.replace('-', "").replace("'0", "x'0").replace("'f", "x'f");
        walk_all! { db: MySqlConnection, server, "?";
            bool => [case("boolean", "0; 1; 2; -1")],
            i8 => [case("tinyint", "-128; 0; 127")],
            i16 => [case("smallint", "-32768; 0; 32767")],
            i32 => [case("mediumint", "-1; 0; 8388607"), case("integer", "-1; 0; 2147483647")],
            i64 => [case("bigint", "9007199254740993; 9007199254740992; -1"), case("tinyint", "-1; 1; 2")],
            u8 => [case("tinyint unsigned", "0; 255; 7")],
            u16 => [case("smallint unsigned", "0; 65535; 7"), case("year", "2026; 1901; 0; 2155")],
            u32 => [case("integer unsigned", "0; 4294967295; 7")],
            u64 => [
                case("bigint unsigned", "0; 18446744073709551615; 18446744073709551614; 1"), case("bit(16)", "1; 256; 257; 2"),
                case("enum('low', 'high')", "'low'; 'high'; 'low'").select("CAST(v AS UNSIGNED)"),
            ],
            f32 => [case("float", FLOATS), case("double", FLOATS), case("float", FLOATS).select("v * 1.1"), case("float(7, 2)", "0.1; 0.11; 5")],
            f64 => [case("double", FLOATS), case("float", FLOATS), case("double(8, 2)", "0.1; 0.2; 1").select("v / 3")],
            String => [
                case("varchar({n}) COLLATE utf8mb4_general_ci", WORDS), case("char({n}) COLLATE utf8mb4_unicode_ci", WORDS),
                case("varchar({n}) COLLATE utf8mb4_bin", WORDS),
                case("varchar({n}) COLLATE utf8mb4_nopad_bin", WORDS).only_if(mariadb),
                case("varchar({n}) COLLATE utf8mb4_0900_bin", WORDS).only_if(mysql),
                case("varchar({n}) COLLATE utf8mb4_0900_ai_ci", WORDS).only_if(mysql),
                case("varchar(2000) COLLATE utf8mb4_0900_as_cs", WORDS).only_if(mysql),
                case("text COLLATE utf8mb4_0900_as_ci", WORDS).only_if(mysql),
                case("varchar({n}) CHARACTER SET latin1", WORDS), case("text", WORDS), case("uuid", UUIDS).only_if(mariadb),
                case("varchar(2000) COLLATE utf8mb4_uca1400_as_cs", WORDS).only_if(mariadb).or_refused(UNORDERED),
                case("text COLLATE utf8mb4_uca1400_as_ci", WORDS).only_if(mariadb).or_refused(UNORDERED),
                case("enum('low', 'high', 'extreme')", "'low'; 'high'; 'extreme'").or_refused(UNORDERED),
                case("enum('b', 'c', 'a') COLLATE utf8mb4_bin", "'a'; 'b'; 'c'").or_refused(UNORDERED),
                case("set('z', 'y', 'x')", "'z'; 'y'; 'z,x'; ''; 'x'").or_refused(UNORDERED),
                case("enum('a', 'b', 'c')", "'a'; 'b'; 'c'"),
                case("enum('low', 'high')", "'low'; 'high'; 'low'").select("CAST(v AS CHAR)"),
            ],
            Vec<u8> => [
                case("varbinary({n})", "x''; x'00'; x'0000'; x'ff'"), case("binary({n})", "x'01'; x'ff'; x'00'"), case("blob", "x'01'; x'ff'; ''"),
                case("varchar({n}) COLLATE utf8mb4_general_ci", WORDS),
            ],
            uuid::Uuid => [case("binary(16)", &bytes)],
            uuid::fmt::Hyphenated => [case("char(36)", UUIDS), case("uuid", UUIDS).only_if(mariadb)],
            rust_decimal::Decimal => [case("decimal(38, 18)", DECIMALS), case("integer", "1; 2; 4").select("v / 3")],
            rust_decimal::Decimal => [case("integer", "1; 2; 4").select("CAST(v / 3 AS DECIMAL(30, 10))")],
            bigdecimal::BigDecimal => [case("decimal(38, 18)", DECIMALS)],
            DateTime<Utc> => [case("timestamp(6)", &with_zero(MOMENTS)), case("datetime(6)", MOMENTS)],
            Millis => [case("datetime(6)", MOMENTS)],
            NaiveDateTime => [case("datetime(6)", &with_zero(MOMENTS)), case("datetime", MOMENTS)],
            NaiveDate => [case("date", &with_zero(DATES))],
            NaiveTime => [case("time(6)", TIMES)],
            time::OffsetDateTime => [case("timestamp(6)", MOMENTS)],
            time::PrimitiveDateTime => [case("datetime(6)", MOMENTS)],
            time::Date => [case("date", DATES)],
            time::Time => [case("time(6)", TIMES)],
            Span => [case("time(6)", "'-838:59:59'; '-00:00:00.5'; '100:00:00'; '00:00:01'")],
        }
    }
}

#[tokio::test]
async fn text_is_sorted_by_all_of_its_length() {
    // The plain `ORDER BY` gets these wrong, so only the set of rows is compared.
    for server in databases::mysql() {
        let mut db = connect(&server, "DO 0").await;
        let mariadb = !server.is_mysql();
        walk_all! { db: MySqlConnection, server, "?";
            String => [
                case("varchar(255) COLLATE utf8mb4_uca1400_as_cs", WORDS).only_if(mariadb).in_any_order(),
                case("varchar({n}) COLLATE utf8mb4_uca1400_as_ci", WORDS).only_if(mariadb).in_any_order(),
                case("varchar(2000)", &long_words()).in_any_order(),
                case("text", &long_words()).in_any_order(),
            ],
        }
    }
}

#[tokio::test]
async fn long_text_in_an_older_collation_walks_or_needs_a_larger_max_sort_length() {
    for server in databases::mysql() {
        for settings in ["DO 0", "SET max_sort_length = 8192"] {
            let mut db = connect(&server, settings).await;
            // Only MariaDB lets a statement raise that setting without the risk of lowering it.
            let long = |column| match server.is_mysql() && settings == "DO 0" {
                true => case(column, &long_words()).or_refused("raise `max_sort_length`"),
                false => case(column, &long_words()).in_any_order(),
            };
            walk_all! { db: MySqlConnection, server, "?";
                String => [
                    long("varchar(2000) COLLATE utf8mb4_general_ci"), long("text COLLATE utf8mb4_unicode_ci"),
                    long("mediumtext COLLATE utf8mb4_bin"),
                ],
            }
        }
    }
}

#[tokio::test]
async fn an_hour_that_comes_twice_loses_no_row() {
    for server in databases::mysql() {
        let mut db = connect(&server, "SET time_zone = 'SYSTEM'").await;
        // From 00:00 UTC on 25 October 2026, every twenty minutes. The clocks go back at 01:00.
        let instants =
            (0..8).map(|at| (1_792_886_400 + at * 1200).to_string()).collect::<Vec<_>>().join("; ");
        let mut twice = case("timestamp", &instants).or_refused("has twice");
        twice.values.iter_mut().for_each(|value| *value = format!("FROM_UNIXTIME({value})"));
        twice.around = ["SET time_zone = '+00:00';", "; SET time_zone = 'SYSTEM'"];
        walk_all! { db: MySqlConnection, server, "?";
            DateTime<Utc> => [twice, case("timestamp", "'2026-10-25 01:59:59'; '2026-10-25 03:00:00'; '2026-03-29 03:00:00'")],
            NaiveDateTime => [case("datetime(6)", MOMENTS)],
        }
    }
}
