//! The same walks through sea-orm and diesel.
//!
//! Their cursors hold a row's values whatever the key is. So most columns are read as a `Blind`, whose key
//! is of no use, and some as the type that a user would choose.

use chrono::{DateTime, NaiveDateTime, Utc};
use diesel::{dsl::sql, sql_types as st};

use super::*;
use crate::support::databases;

#[derive(
    Clone, PartialEq, serde::Serialize, serde::Deserialize, diesel::deserialize::FromSqlRow,
)]
struct Blind;

impl sea_orm::TryGetable for Blind {
    fn try_get_by<I: sea_orm::ColIdx>(
        _: &sea_orm::QueryResult,
        _: I,
    ) -> Result<Self, sea_orm::TryGetError> {
        Ok(Self)
    }
}

impl<DB: diesel::backend::Backend> diesel::deserialize::FromSql<st::Text, DB> for Blind {
    fn from_sql(_: DB::RawValue<'_>) -> diesel::deserialize::Result<Self> {
        Ok(Self)
    }
}

fn postgres_cases() -> Vec<Case> {
    let (instants, floats) =
        (MOMENTS.replace("'; ", "+00'; "), format!("'NaN'; 'Infinity'; '-0'; {FLOATS}"));
    vec![
        case("boolean", "true; false; true"),
        case("\"char\"", "'a'; 'B'; '\\351'; 'z'"),
        case("smallint", "-32768; 0; 32767"),
        case("integer", "1; 2; 3; 4").select("v % 2"),
        case("bigint", "9007199254740993; 9007199254740992; -1"),
        case("real", &floats),
        case("double precision", &floats),
        case("real", FLOATS).select("v * 1.1"),
        case("text", &long_words()),
        case("text", r#"'a:b'; '"'; '\'; 'null'; ':'"#),
        case("varchar({n})", WORDS),
        case("name", WORDS),
        case("text COLLATE pg_temp.nocase", WORDS),
        case("varchar({n}) COLLATE \"und-x-icu\"", WORDS),
        case("pg_temp.code", WORDS),
        case("bytea", "''; '\\x00'; '\\x0000'; '\\xff'"),
        case("uuid", UUIDS),
        case("numeric(38, 18)", DECIMALS),
        case("numeric", "1.0; 1.00; 1; 2; 'NaN'"),
        case("timestamptz", &format!("'infinity'; '0044-03-15 BC'; {instants}")),
        case("timestamp", MOMENTS),
        case("date", DATES),
        case("time", TIMES),
        case("timetz", "'12:00+01'; '11:00+00'; '13:00+00'"),
        case("interval", "'1 day'; '24 hours'; '1 month'; '30 days'; '-1 second'"),
        case("money", "1.01; -5; 1"),
        case("oid", "1; 4294967295; 7"),
        case("inet", "'10.0.0.1'; '10.0.0.0/8'; '::1'"),
        case("pg_temp.level", "'low'; 'high'; 'extreme'"),
        case("jsonb", "'1'; '1.0'; '\"a\"'; '{\"b\": 1, \"a\": 2}'; 'null'; '[]'"),
    ]
}

fn postgres_texts() -> Vec<Case> {
    vec![case("text", WORDS), case("char({n})", WORDS), case("citext", WORDS)]
}

fn sqlite_cases() -> Vec<Case> {
    let mut rng = fastrand::Rng::with_seed(15);
    let near = |bits: u64| [bits, bits + 1].map(|bits| format!("{:e}", f64::from_bits(bits)));
    let reals: Vec<String> = (0..4).flat_map(|_| near(rng.u64(..0x7fe0 << 48))).collect();
    vec![
        case("integer", "9007199254740993; 9007199254740992; -1"),
        case("real", FLOATS),
        case("real", FLOATS).select("v * 1.1"),
        case("real", &reals.join("; ")),
        case("real", "9e999; -9e999; 5e-324; 0"),
        case("text", &long_words()),
        case("text", "'a' || char(0) || 'b'; 'a'; 'a' || char(0); '\"'"),
        case("text", "'[1]'; '2'; '{}'").select("json(v)"),
        case("blob", "x''; x'00'; x'0000'; x'ff'"),
        case("blob", "'text'; x'61'; 1; 1.0; 1.5; 'a'"),
        case("datetime", MOMENTS),
    ]
}

fn sqlite_texts() -> Vec<Case> {
    vec![
        case("text", WORDS),
        case("varchar({n}) COLLATE NOCASE", WORDS),
        case("char({n}) COLLATE RTRIM", WORDS),
    ]
}

fn failed(error: impl std::fmt::Display) -> sqlx::Error {
    sqlx::Error::Protocol(error.to_string())
}

/// Checks each case. `$layer!` runs SQL, reads ids, and loads a page.
macro_rules! walk_with {
    ($layer:ident, $db:ident: $connection:ty, $first_bind:literal; $($type:ty as $sql:ty => $cases:expr,)*) => {$(
        Box::pin(async {
            for case in $cases {
                for round in (0..ROUNDS).map(|number| Round::draw(&case, number)) {
                    $layer!(run $db, &round.setup).expect(&round.setup);
                    // The seed keeps a statement from being taken for that of an earlier table.
                    let value = format!("{} /* {} */", case.select, round.seed);
                    let plain: Vec<i64> = $layer!(ids $db, &format!("{}, {}", round.order.replace("value", &value), "1 + 1"));
                    let filter = if round.is_stealing { format!("id > {}", $first_bind) } else { "1 = 1".to_owned() };
                    round.check::<Option<$type>, $connection>(&case, &mut $db, &plain, &|page, db| {
                        let (value, filter) = (value.clone(), filter.clone());
                        Box::pin(async move { $layer!(page page, db, $sql, value, filter).map_err(failed) })
                    }).await;
                }
            }
        }).await;
    )*};
}

mod t {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "t")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

macro_rules! sea {
    (run $db:ident, $sql:expr) => {
        $db.execute_unprepared($sql).await
    };
    (ids $db:ident, $order:expr) => {
        t::Entity::find()
            .order_by_asc(Expr::cust(String::from($order)))
            .into_tuple()
            .all(&$db)
            .await
            .unwrap()
    };
    (page $page:ident, $db:ident, $sql:ty, $value:ident, $filter:ident) => {{
        let query = t::Entity::find()
            .select_only()
            .expr_as(Expr::cust($value), "value")
            .column(t::Column::Id);
        $page.all(&*$db, query.filter(Expr::cust($filter)).into_tuple()).await
    }};
}

#[tokio::test]
async fn every_type_walks_through_sea_orm() {
    use sea_orm::{sea_query::Expr, *};

    let connect = async |url: &str| {
        Database::connect(ConnectOptions::new(url).max_connections(1).to_owned()).await.unwrap()
    };
    for server in databases::postgres() {
        let mut db = connect(&server.url).await;
        db.execute_unprepared(postgres::SETUP).await.unwrap();
        walk_with! { sea, db: DatabaseConnection, "$1";
            Blind as () => postgres_cases(),
            String as () => postgres_texts(),
            DateTime<Utc> as () => [case("timestamptz", &MOMENTS.replace("'; ", "+00'; "))],
            rust_decimal::Decimal as () => [case("numeric(38, 18)", DECIMALS)],
        }
    }
    let mut db = connect("sqlite::memory:").await;
    walk_with! { sea, db: DatabaseConnection, "?1";
        Blind as () => sqlite_cases(),
        String as () => sqlite_texts(),
        DateTime<Utc> as () => [case("text", MOMENTS)],
        f32 as () => [case("real", FLOATS)],
    }
}

mod schema {
    diesel::table! { t { id -> BigInt } }
}

macro_rules! query {
    ($sql:ty, $value:ident, $filter:ident) => {
        schema::t::table
            .select((sql::<st::Nullable<$sql>>(&format!("{} AS value", $value)), schema::t::id))
            .filter(sql::<st::Bool>(&$filter))
    };
}

macro_rules! blocking {
    (run $db:ident, $sql:expr) => {
        $db.batch_execute($sql)
    };
    (ids $db:ident, $order:expr) => {
        schema::t::table
            .select(schema::t::id)
            .order(sql::<st::Bool>($order))
            .load(&mut $db)
            .unwrap()
    };
    (page $page:ident, $db:ident, $sql:ty, $value:ident, $filter:ident) => {
        $page.load($db, query!($sql, $value, $filter))
    };
}

macro_rules! awaited {
    (run $db:ident, $sql:expr) => {
        $db.batch_execute($sql).await
    };
    (ids $db:ident, $order:expr) => {
        schema::t::table
            .select(schema::t::id)
            .order(sql::<st::Bool>($order))
            .load(&mut $db)
            .await
            .unwrap()
    };
    (page $page:ident, $db:ident, $sql:ty, $value:ident, $filter:ident) => {
        $page.load_async($db, query!($sql, $value, $filter)).await
    };
}

#[tokio::test]
async fn every_type_walks_through_diesel() {
    use diesel::{connection::SimpleConnection, prelude::*};

    for server in databases::postgres() {
        let mut db = PgConnection::establish(&server.url).unwrap();
        db.batch_execute(&format!("{}; SET DateStyle = 'German'", postgres::SETUP)).unwrap();
        walk_with! { blocking, db: PgConnection, "$1";
            Blind as st::Text => postgres_cases(),
            String as st::Text => postgres_texts(),
            NaiveDateTime as st::Timestamp => [case("timestamp", MOMENTS)],
        }
    }
    let mut db = SqliteConnection::establish(":memory:").unwrap();
    walk_with! { blocking, db: SqliteConnection, "?1";
        Blind as st::Text => sqlite_cases(),
        String as st::Text => sqlite_texts(),
        NaiveDateTime as st::Timestamp => [case("text", MOMENTS)],
    }
}

#[tokio::test]
async fn every_type_walks_through_diesel_async() {
    use diesel::QueryDsl;
    use diesel_async::{sync_connection_wrapper::SyncConnectionWrapper, *};

    for server in databases::postgres() {
        let mut db = AsyncPgConnection::establish(&server.url).await.unwrap();
        db.batch_execute(postgres::SETUP).await.unwrap();
        walk_with! { awaited, db: AsyncPgConnection, "$1";
            Blind as st::Text => postgres_cases().into_iter().chain(postgres_texts()),
        }
    }
    let mut db =
        SyncConnectionWrapper::<diesel::SqliteConnection>::establish(":memory:").await.unwrap();
    walk_with! { awaited, db: SyncConnectionWrapper<diesel::SqliteConnection>, "?1";
        Blind as st::Text => sqlite_cases().into_iter().chain(sqlite_texts()),
    }
}
