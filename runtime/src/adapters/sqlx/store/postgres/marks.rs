//! Asks PostgreSQL whether a transaction is still the one that we began, and if not, what became of it.
//!
//! A handler can set its isolation level only before the transaction's first query, and outside any
//! savepoint. So the transaction has no savepoint and no id to know it by. It has these marks instead:
//!
//! - `api_envelope.transaction` is `open` for as long as it lasts. After a commit it is the run's id, and
//!   after a rollback it is `before`, which a short transaction just before ours has set.
//! - `DEFERRABLE` is the opposite of its default. A failed transaction has lost its settings, but a
//!   chained one keeps this one, and passes it on to `ROLLBACK AND CHAIN`. It has no effect on a
//!   transaction that can write.
//! - It holds the weakest lock on a catalog that handlers do not read. `RESET ALL` removes the first mark,
//!   but only the end of the transaction removes this one. Listing locks is slow, so that is done only
//!   when the first mark is gone.
//!
//! Once it has ended, the handler's statements commit by themselves. Then only the outcomes of all the
//! server's transactions since its start can show that nothing was committed, or that nothing was lost.

use sqlx::{Error, Executor, PgConnection, Row, SqlStr, postgres::PgRow, query, raw_sql};

use super::super::dialect::{Run, catch_up, sql};
use crate::middleware::idempotency::session::Fate;

const READ: &str = "SELECT current_setting('api_envelope.transaction', true), \
    current_setting('transaction_deferrable')::bool, current_setting('transaction_isolation') IN ('repeatable read', 'serializable'), \
    quote_ident(session_user), quote_ident(current_setting('role'))";

pub(super) const LATEST_ID: SqlStr =
    SqlStr::from_static("SELECT txid_snapshot_xmax(txid_current_snapshot()) - 1");

/// The catalog that is locked. Every role may read it, unless an administrator has revoked that.
pub(super) const LOCKED: &str = "pg_catalog.pg_seclabel";

const NO_TRANSACTION: &str = "25P01";

/// The most transaction ids whose outcome is looked up.
const MAX_IDS: u32 = 100_000;

const ENDED: &str = "the handler's `Transaction` ended early, by `ROLLBACK`, by `COMMIT` or by a nested `begin` that was cancelled, so later statements committed by themselves";

pub(super) struct Marks {
    /// The value of `DEFERRABLE` that is ours. `None` before PostgreSQL 12, which has no chains.
    deferrable: Option<bool>,
    /// Whether every role may lock [`LOCKED`].
    can_lock: bool,
}

pub(super) enum Finding {
    /// It is ours, and can commit.
    Open(Session),
    /// The handler committed it, and nothing that it wrote then or later is lost.
    AllCommitted(Session),
    Lost(String),
}

/// How the handler has left its connection.
pub(super) struct Session {
    /// Whether it is above `READ COMMITTED`.
    pub(super) has_one_snapshot: bool,
    pub(super) user: String,
    pub(super) role: String,
}

impl Marks {
    pub(super) fn new(
        connection: &PgConnection,
        is_deferrable_by_default: bool,
        can_lock: bool,
    ) -> Self {
        let has_chains = connection.server_version_num().is_none_or(|version| version >= 120_000);
        Self { deferrable: has_chains.then_some(!is_deferrable_by_default), can_lock }
    }

    pub(super) fn begin(&self, Run { id, .. }: &Run) -> SqlStr {
        let (first, then) = match self.deferrable {
            Some(true) => ("BEGIN DEFERRABLE", "END AND CHAIN"),
            Some(false) => ("BEGIN NOT DEFERRABLE", "END AND CHAIN"),
            None => ("BEGIN", "END; BEGIN"),
        };
        let lock = match self.can_lock {
            true => format!("; LOCK {LOCKED} IN ACCESS SHARE MODE"),
            false => String::new(),
        };
        sql(format!(
            "{first}; SET api_envelope.transaction = 'before'; \
             {then}; SET api_envelope.transaction = '{id}'; SET LOCAL api_envelope.transaction = 'open'{lock}"
        ))
    }

    /// Sets `run.fate` to what a rollback would now leave.
    ///
    /// The connection is spoiled unless it answers that the transaction is ours. After a `COPY` that was left
    /// unfinished, sqlx gives each statement the answer to an earlier one, and that is an error here.
    pub(super) async fn inspect(
        &self,
        connection: &mut PgConnection,
        run: &mut Run,
        can_name: bool,
    ) -> Result<Finding, Error> {
        run.is_spoiled = true;
        let (row, failure) = self.read(connection, can_name).await.inspect_err(|error| {
            let code = error.as_database_error().and_then(|error| error.code());
            if code.is_some_and(|code| code == NO_TRANSACTION) {
                run.fate = Some(Fate::Unknown(ENDED));
            }
        })?;
        let state = row.try_get(0).map(Option::<&str>::unwrap_or_default)?;
        let is_chained = self.deferrable == Some(row.try_get(1)?);
        let session = Session {
            has_one_snapshot: row.try_get(2)?,
            user: row.try_get(3)?,
            role: row.try_get(4)?,
        };

        let has_committed = state == run.id.as_str();
        run.fate = Some(if has_committed { Fate::Committed } else { Fate::Unknown(ENDED) });
        let is_ours = match failure {
            Some(_) => state == "before" && (is_chained || self.deferrable.is_none()),
            None if state.is_empty() => holds_lock(connection).await?,
            None => state == "open",
        };
        if is_ours {
            (run.fate, run.is_spoiled) = (Some(Fate::Undone), false);
            return Ok(
                failure.map_or(Finding::Open(session), |error| Finding::Lost(error.to_string()))
            );
        }

        // The connection stays spoiled: what the handler set outside our transaction has not been rolled back.
        if has_committed
            && failure.is_none()
            && (!run.is_write || is_none(connection, run, "aborted").await?)
        {
            return Ok(Finding::AllCommitted(session));
        }
        if !has_committed && is_none(connection, run, "committed").await? {
            run.fate = Some(Fate::Undone);
        }
        Ok(Finding::Lost(ENDED.to_owned()))
    }

    /// Reads the settings. A transaction that has failed is rolled back first, and its error is given too.
    async fn read(
        &self,
        connection: &mut PgConnection,
        can_name: bool,
    ) -> Result<(PgRow, Option<Error>), Error> {
        catch_up(connection).await?;
        let rows = match can_name {
            true => connection.fetch_all(query(READ)).await,
            false => connection.fetch_all(raw_sql(READ)).await,
        };
        let (mut rows, failure) = match rows {
            Err(failure @ Error::Database(_)) => {
                let chain = if self.deferrable.is_some() { " AND CHAIN" } else { "" };
                (
                    connection.fetch_all(raw_sql(sql(format!("ROLLBACK{chain}; {READ}")))).await?,
                    Some(failure),
                )
            }
            other => (other?, None),
        };
        Ok((rows.pop().ok_or(Error::RowNotFound)?, failure))
    }
}

async fn holds_lock(connection: &mut PgConnection) -> Result<bool, Error> {
    let select = format!(
        "SELECT EXISTS (SELECT FROM pg_locks WHERE pid = pg_backend_pid() AND relation = '{LOCKED}'::regclass)"
    );
    ask(connection, select).await
}

/// Whether it is certain that no transaction since the run began has this status. PostgreSQL does not say
/// whose a transaction was, so those of all connections count.
async fn is_none(connection: &mut PgConnection, run: &Run, status: &str) -> Result<bool, Error> {
    let Some(first_id) = run.earlier_id.map(|id| id + 1) else { return Ok(false) };
    let select = format!(
        "SELECT CASE WHEN next - {first_id} > {MAX_IDS} THEN false ELSE NOT EXISTS \
         (SELECT FROM generate_series({first_id}, next - 1) AS id WHERE txid_status(id) = '{status}') END \
         FROM txid_snapshot_xmax(txid_current_snapshot()) AS next"
    );
    ask(connection, select).await
}

async fn ask(connection: &mut PgConnection, select: String) -> Result<bool, Error> {
    connection.fetch_all(raw_sql(sql(select))).await?.pop().ok_or(Error::RowNotFound)?.try_get(0)
}
