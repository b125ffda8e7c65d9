//! Sends a statement that is in no handler's transaction.
//!
//! A prepared statement is the fastest way, but two things rule it out. Behind a pooler, preparing and
//! running it can reach two server connections. And at a default of `SERIALIZABLE`, statements on
//! unrelated keys would make each other fail. Then a statement goes as one message of text, at
//! `READ COMMITTED`. One that has a private value is bound, in a transaction of its own.

use std::fmt::Write;

use sqlx::{Connection, Error, Executor, PgConnection, SqlStr, postgres::PgRow, query, raw_sql};

use super::super::dialect::{Value, bound, sql};

const BEGIN: &str = "BEGIN ISOLATION LEVEL read committed";

pub(super) struct Route {
    /// Whether a prepared statement can have a name, and so be used again.
    pub(super) can_name: bool,
    /// Whether a prepared statement can also run outside a transaction.
    is_plain: bool,
}

impl Route {
    pub(super) async fn new(
        connection: &mut PgConnection,
        is_direct: bool,
        is_read_committed: bool,
    ) -> Result<Self, Error> {
        let mut can_name = is_direct;
        if is_direct {
            // A pool for use behind a pooler has its cache of statements turned off.
            let mut transaction = connection.begin().await?;
            transaction.execute(query("SELECT $1").bind(true)).await?;
            transaction.rollback().await?;
            can_name = connection.cached_statements_size() > 0;
        }
        Ok(Self { can_name, is_plain: can_name && is_read_committed })
    }

    pub(super) async fn read(
        &self,
        connection: &mut PgConnection,
        statement: &SqlStr,
        values: &[Value<'_>],
    ) -> Result<Vec<PgRow>, Error> {
        if self.is_plain {
            return bound(statement, values).fetch_all(connection).await;
        }
        connection.fetch_all(raw_sql(as_message(statement, values))).await
    }

    pub(super) async fn change(
        &self,
        connection: &mut PgConnection,
        statement: &SqlStr,
        values: &[Value<'_>],
    ) -> Result<u64, Error> {
        let done = if self.is_plain {
            bound(statement, values).execute(connection).await?
        } else if values.iter().any(|value| matches!(value, Value::Private(_))) {
            let mut transaction = connection.begin_with(BEGIN).await?;
            let done = bound(statement, values)
                .persistent(self.can_name)
                .execute(&mut *transaction)
                .await?;
            transaction.commit().await.map(|()| done)?
        } else {
            connection.execute(raw_sql(as_message(statement, values))).await?
        };
        Ok(done.rows_affected())
    }
}

/// Begins a transaction, and runs the statement in it.
pub(super) fn begin_with(statement: &SqlStr, values: &[Value<'_>]) -> SqlStr {
    sql(format!("{BEGIN}; {}", with_literals(statement, values)))
}

/// The statements of one message are one transaction, which ends with the message. sqlx reads bytes only
/// in hexadecimal.
fn as_message(statement: &SqlStr, values: &[Value<'_>]) -> SqlStr {
    let settings = "SET TRANSACTION ISOLATION LEVEL read committed; SET LOCAL bytea_output = hex";
    sql(format!("{settings}; {}", with_literals(statement, values)))
}

/// Puts each value in its place. Text is written in hexadecimal too, so no value can end its quotes.
fn with_literals(statement: &SqlStr, values: &[Value<'_>]) -> String {
    let hex = |bytes: &[u8]| {
        let mut digits = String::new();
        bytes.iter().for_each(|byte| _ = write!(digits, "{byte:02x}"));
        format!("decode('{digits}', 'hex')")
    };
    // Every other piece is a quoted name, which can have a `$`.
    let mut pieces: Vec<String> = statement.as_str().split('"').map(str::to_owned).collect();
    for (value, number) in values.iter().zip(1..) {
        let literal = match *value {
            Value::Text(text) => format!("convert_from({}, 'UTF8')", hex(text.as_bytes())),
            Value::Bytes(bytes) | Value::Private(bytes) => hex(bytes),
            Value::Millis(millis) => format!("{millis}::bigint"),
        };
        for piece in pieces.iter_mut().step_by(2) {
            *piece = piece.replace(&format!("${number}"), &literal);
        }
    }
    pieces.join("\"")
}
