use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use sqlx::SqliteConnection;

use super::*;

#[tokio::test]
async fn every_type_walks() {
    let server = crate::support::databases::sqlite().next().unwrap();
    let mut db: SqliteConnection = server.connect().await;
    let iso = MOMENTS.replace("-25 ", "-25T").replace("-31 ", "-31T").replace("'; ", "Z'; ");
    let iso = iso.trim_end_matches('\'').to_owned() + "+02:00'";
    let forms = || {
        [
            case("text", MOMENTS),
            case("datetime", &iso),
            case("integer", "1800000000; 1800000001; 5"),
        ]
    };
    let [a, b, c] = forms();
    let [d, e, f] = forms();
    let bytes = UUIDS.replace('-', "").replace("'0", "x'0").replace("'f", "x'f");
    walk_all! { db: SqliteConnection, server, "?1";
        bool => [case("boolean", "0; 1; 2; -1")],
        i8 => [case("integer", "-128; 0; 127")],
        i16 => [case("integer", "-32768; 0; 32767")],
        i32 => [case("integer", "-1; 0; 2147483647")],
        i64 => [case("integer", "9007199254740993; 9007199254740992; -1")],
        u8 => [case("integer", "0; 255; 7")],
        u16 => [case("integer", "0; 65535; 7")],
        u32 => [case("integer", "0; 4294967295; 7")],
        f32 => [case("real", FLOATS)],
        f64 => [case("real", FLOATS), case("real", FLOATS).select("v * 1.1")],
        String => [
            case("text", WORDS), case("text", &long_words()), case("varchar({n}) COLLATE NOCASE", WORDS),
            case("char({n}) COLLATE RTRIM", WORDS), case("integer", "1; 2; 10").select("CAST(v AS text)"),
        ],
        Vec<u8> => [case("blob", "x''; x'00'; x'0000'; x'ff'"), case("blob", "'text'; x'61'; 'a'")],
        uuid::Uuid => [case("blob", &bytes)],
        uuid::fmt::Hyphenated => [case("text", UUIDS), case("text", &UUIDS.to_uppercase())],
        DateTime<Utc> => [a, b, c, case("real", "2461000.5; 2461000.50000001; 2461001")],
        DateTime<FixedOffset> => [case("text", &iso)],
        Millis => [case("text", &iso)],
        NaiveDateTime => [d, e, f],
        NaiveDate => [case("date", DATES)],
        NaiveTime => [case("time", TIMES), case("text", "'12:00'; '12:00:00'; '09:30'")],
        time::OffsetDateTime => [case("text", &iso)],
        time::PrimitiveDateTime => [case("text", MOMENTS)],
        time::Date => [case("date", DATES)],
        time::Time => [case("time", TIMES)],
    }
}
