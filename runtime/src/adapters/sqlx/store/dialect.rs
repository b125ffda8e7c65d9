//! The table of a [`SqlStore`](super::SqlStore), and its statements in each database.
//!
//! The table's format is the number in its name. Times are Unix milliseconds, on the database's clock.

use std::pin::Pin;

use sqlx::{Database, Error, query, query_as, raw_sql};

type Answer<'a, T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send + 'a>>;

/// The most rows that one statement removes.
pub(super) const BATCH: u64 = 1000;

#[derive(Debug)]
pub enum Value<'a> {
    Text(&'a str),
    Bytes(&'a [u8]),
    Millis(i64),
}

/// The comment on each names its values, in their order.
#[derive(Debug)]
pub struct Statements {
    pub(super) create: &'static str,
    /// name. Gives the record, and how long it still lives.
    pub(super) read: &'static str,
    /// name. Gives the same, unless the row is locked.
    pub(super) read_unlocked: &'static str,
    /// name, record, lifetime. Does nothing if the name is taken.
    pub(super) insert: &'static str,
    /// The same, for a claim. One that a crash of the database loses only makes its commit fail.
    pub(super) claim: &'static str,
    /// record, lifetime, name, expected record
    pub(super) replace: &'static str,
    /// The same, which also replaces whatever has expired.
    pub(super) replace_expired: &'static str,
    /// name, expected record. It too removes whatever has expired.
    pub(super) delete: &'static str,
    pub(super) sweep: &'static str,
    /// For a read, and for a write.
    pub(super) begin: [&'static str; 2],
    /// Fails if an error has ended the transaction, after which neither a write nor a `COMMIT` need fail.
    pub(super) check: &'static str,
    /// Whether `replace` then fails too.
    pub(super) replace_checks: bool,
    /// Whether a transaction that writes locks the whole database.
    pub(super) has_one_writer: bool,
}

/// A database that a [`SqlStore`](super::SqlStore) can be in: sqlx's `Postgres`, `Sqlite` or `MySql`.
/// It cannot be implemented outside this crate.
pub trait StoreDatabase: Database {
    #[doc(hidden)]
    const STATEMENTS: Statements;

    /// Gives the number of rows that it matched.
    #[doc(hidden)]
    fn change<'a>(
        connection: &'a mut Self::Connection,
        sql: &'static str,
        values: &'a [Value<'a>],
    ) -> Answer<'a, u64>;

    #[doc(hidden)]
    fn read<'a>(
        connection: &'a mut Self::Connection,
        sql: &'static str,
        name: &'a str,
    ) -> Answer<'a, Option<(Vec<u8>, i64)>>;
}

macro_rules! database {
    (
        $feature:literal $database:ty, binds [$a:literal $b:literal $c:literal $d:literal], now $now:literal,
        unlocked $unlocked:literal, insert [$insert:literal $on_conflict:literal], unflushed $unflushed:literal, before_replace $before_replace:literal,
        sweep [$sweep_start:literal $sweep_end:literal], $($field:ident: $value:expr,)*
    ) => {
        #[cfg(feature = $feature)]
        impl StoreDatabase for $database {
            const STATEMENTS: Statements = Statements {
                read: concat!("SELECT record, expires_at - ", $now, " FROM api_envelope_keys_1 WHERE name = ", $a),
                read_unlocked: concat!("SELECT record, expires_at - ", $now, " FROM api_envelope_keys_1 WHERE name = ", $a, $unlocked),
                insert: concat!($insert, " INTO api_envelope_keys_1 (name, record, expires_at) VALUES (", $a, ", ", $b, ", ", $now, " + ", $c, ")", $on_conflict),
                claim: concat!($insert, " INTO api_envelope_keys_1 (name, record, expires_at) VALUES (", $a, ", ", $b, ", ", $now, " + ", $c, ")", $on_conflict, $unflushed),
                replace: concat!($before_replace, "UPDATE api_envelope_keys_1 SET record = ", $a, ", expires_at = ", $now, " + ", $b, " WHERE name = ", $c, " AND record = ", $d),
                replace_expired: concat!("UPDATE api_envelope_keys_1 SET record = ", $a, ", expires_at = ", $now, " + ", $b, " WHERE name = ", $c, " AND (record = ", $d, " OR expires_at <= ", $now, ")"),
                delete: concat!("DELETE FROM api_envelope_keys_1 WHERE name = ", $a, " AND (record = ", $b, " OR expires_at <= ", $now, ")"),
                sweep: concat!($sweep_start, " (SELECT name FROM api_envelope_keys_1 WHERE expires_at <= ", $now, " ORDER BY expires_at LIMIT 1000", $unlocked, ")", $sweep_end),
                $($field: $value,)*
            };

            fn change<'a>(connection: &'a mut Self::Connection, sql: &'static str, values: &'a [Value<'a>]) -> Answer<'a, u64> {
                let statement = values.iter().fold(query(sql), |statement, value| match *value {
                    Value::Text(text) => statement.bind(text),
                    Value::Bytes(bytes) => statement.bind(bytes),
                    Value::Millis(millis) => statement.bind(millis),
                });
                Box::pin(async move {
                    let done = if values.is_empty() { raw_sql(sql).execute(connection).await } else { statement.execute(connection).await };
                    Ok(done?.rows_affected())
                })
            }

            fn read<'a>(connection: &'a mut Self::Connection, sql: &'static str, name: &'a str) -> Answer<'a, Option<(Vec<u8>, i64)>> {
                Box::pin(async move { Ok(query_as(sql).bind(name).fetch_all(connection).await?.pop()) })
            }
        }
    };
}

database! {
    "postgres" sqlx::Postgres,
    binds ["$1" "$2" "$3" "$4"],
    now "(extract(epoch FROM statement_timestamp()) * 1000)::bigint",
    unlocked " FOR UPDATE SKIP LOCKED",
    insert ["INSERT" " ON CONFLICT DO NOTHING"],
    unflushed " RETURNING set_config('synchronous_commit', 'off', true)",
    before_replace "",
    sweep ["DELETE FROM api_envelope_keys_1 WHERE name = ANY (ARRAY" ")"],
    create: "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name TEXT PRIMARY KEY, record BYTEA NOT NULL, expires_at BIGINT NOT NULL); \
             CREATE INDEX IF NOT EXISTS api_envelope_keys_1_expiry ON api_envelope_keys_1 (expires_at);",
    begin: ["BEGIN"; 2],
    check: "SELECT 1",
    replace_checks: true,
    has_one_writer: false,
}

database! {
    "sqlite" sqlx::Sqlite,
    binds ["?" "?" "?" "?"],
    now "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
    unlocked "",
    insert ["INSERT OR IGNORE" ""],
    unflushed "",
    before_replace "RELEASE SAVEPOINT api_envelope; ",
    sweep ["DELETE FROM api_envelope_keys_1 WHERE name IN" ""],
    create: "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name TEXT PRIMARY KEY, record BLOB NOT NULL, expires_at BIGINT NOT NULL) WITHOUT ROWID; \
             CREATE INDEX IF NOT EXISTS api_envelope_keys_1_expiry ON api_envelope_keys_1 (expires_at);",
    // A transaction that reads first cannot wait for its turn to write.
    begin: ["BEGIN; SAVEPOINT api_envelope", "BEGIN IMMEDIATE; SAVEPOINT api_envelope"],
    check: "RELEASE SAVEPOINT api_envelope",
    replace_checks: true,
    has_one_writer: true,
}

database! {
    "mysql" sqlx::MySql,
    binds ["?" "?" "?" "?"],
    now "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)",
    unlocked " FOR UPDATE SKIP LOCKED",
    insert ["INSERT IGNORE" ""],
    unflushed "",
    before_replace "",
    sweep ["DELETE kept FROM" " AS old STRAIGHT_JOIN api_envelope_keys_1 AS kept ON kept.name = old.name"],
    create: "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name VARBINARY(255) PRIMARY KEY, record LONGBLOB NOT NULL, expires_at BIGINT NOT NULL, INDEX (expires_at)) ENGINE = InnoDB;",
    begin: ["BEGIN; SAVEPOINT api_envelope"; 2],
    check: "RELEASE SAVEPOINT api_envelope",
    replace_checks: false,
    has_one_writer: false,
}
