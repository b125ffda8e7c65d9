//! The table of a [`SqlStore`](super::SqlStore), and the statements that all databases have.
//!
//! The table's format is the number in its name. Times are Unix milliseconds, on the database's clock.

use sqlx::{Error, SqlStr};

use super::{
    TRIES,
    dialect::{Answer, sql},
};

pub(super) const TABLE: &str = "api_envelope_keys_1";

/// The most rows that one statement removes.
pub(super) const BATCH: u64 = 1000;

/// How a database spells what the statements differ in.
pub(super) struct Spelling<'a> {
    /// The table's name, so qualified that a handler cannot make it mean another.
    pub(super) table: &'a str,
    pub(super) binds: [&'a str; 4],
    pub(super) now: &'a str,
    /// Ends a `SELECT` that leaves out locked rows.
    pub(super) unlocked: &'a str,
    /// The start and the end of an `INSERT` that does nothing if the name is taken.
    pub(super) insert: [&'a str; 2],
    /// What goes around a `SELECT` of names to delete those rows.
    pub(super) sweep: [&'a str; 2],
}

/// The comment on each names its values, in their order.
#[derive(Debug)]
pub struct Statements {
    /// name. Gives the record, and how long it still lives.
    pub(super) read: SqlStr,
    /// name. Gives the same, unless the row is locked.
    pub(super) read_unlocked: SqlStr,
    /// name, claim, lifetime. Inserts the claim if the name is free, and gives what `read` would then
    /// give. Beside our own claim, PostgreSQL gives the id of its transaction. Not every database has it.
    pub(super) read_or_claim: Option<SqlStr>,
    /// name, record, lifetime. Does nothing if the name is taken.
    pub(super) insert: SqlStr,
    /// record, lifetime, name, expected record. It also replaces whatever has expired.
    pub(super) replace: SqlStr,
    /// The same values. It ends a transaction, and replaces only the expected record.
    pub(super) finish: SqlStr,
    /// name, expected record. It too removes whatever has expired.
    pub(super) delete: SqlStr,
    pub(super) sweep: SqlStr,
    /// A run's id. On any connection, it gives a row if that run's transaction was committed. Only MySQL
    /// has it.
    pub(super) find_marker: Option<SqlStr>,
}

impl Statements {
    pub(super) fn new(spelling: &Spelling<'_>) -> Self {
        let Spelling { table, binds: [a, b, c, d], now, unlocked, insert, sweep } = *spelling;
        let read = format!("SELECT record, expires_at - {now} FROM {table} WHERE name = {a}");
        let update =
            format!("UPDATE {table} SET record = {a}, expires_at = {now} + {b} WHERE name = {c}");
        let expired =
            format!("SELECT name FROM {table} WHERE expires_at <= {now} ORDER BY expires_at");
        Self {
            read_unlocked: sql(format!("{read}{unlocked}")),
            read: sql(read),
            read_or_claim: None,
            find_marker: None,
            insert: sql(format!(
                "{} INTO {table} (name, record, expires_at) VALUES ({a}, {b}, {now} + {c}){}",
                insert[0], insert[1]
            )),
            replace: sql(format!("{update} AND (record = {d} OR expires_at <= {now})")),
            finish: sql(format!("{update} AND record = {d}")),
            delete: sql(format!(
                "DELETE FROM {table} WHERE name = {a} AND (record = {b} OR expires_at <= {now})"
            )),
            sweep: sql(format!("{} ({expired} LIMIT {BATCH}{unlocked}){}", sweep[0], sweep[1])),
        }
    }
}

/// Runs `create` only if the table is missing, so a user who may not create tables can use one.
pub(super) async fn create_if_missing<C, Done>(
    connection: &mut C,
    execute: for<'c> fn(&'c mut C, &'static str) -> Answer<'c, Done>,
    create: &'static str,
) -> Result<(), Error> {
    const PROBE: &str = "SELECT record, expires_at FROM api_envelope_keys_1 WHERE name = ''";
    let mut tries = 1..TRIES;
    while execute(connection, PROBE).await.is_err() {
        // Of two replicas that create it at once, one can fail.
        match (execute(connection, create).await.map(drop), tries.next()) {
            (Err(error), None) => return Err(error),
            (Ok(()), None) => _ = execute(connection, PROBE).await?,
            _ => {}
        }
    }
    Ok(())
}
