//! The store on PostgreSQL.

mod marks;
mod statement;

use std::time::Duration;

use sqlx::{
    Connection, Error, Executor, PgConnection, Postgres, Row as _, SqlStr,
    postgres::PgTransactionManager as Manager, raw_sql,
};
use sqlx_core::transaction::TransactionManager;
use tokio::time::timeout;

use self::{
    marks::{Finding, LOCKED, Marks},
    statement::Route,
};
use super::{
    dialect::{
        Answer, Dialect, Renewals, Row, Run, StoreDatabase, Value, bound, catch_up, ended,
        failed_commit, lost_lease, only_row, sql,
    },
    statements::{Spelling, Statements, TABLE, create_if_missing},
};
use crate::middleware::idempotency::session::{BoxFuture, Ending, NotCommitted};

const CREATE: &str = "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name TEXT PRIMARY KEY, record BYTEA NOT NULL, expires_at BIGINT NOT NULL); \
    CREATE INDEX IF NOT EXISTS api_envelope_keys_1_expiry ON api_envelope_keys_1 (expires_at);";
const NOW: &str = "(extract(epoch FROM statement_timestamp()) * 1000)::bigint";

/// sqlx sends `DateStyle` when it connects. If the server has it from elsewhere, a pooler is in between.
const SETUP: &str = "SELECT format('%I.%I', nspname, relname), quote_ident(session_user), quote_ident(current_setting('role')), \
    current_setting('default_transaction_isolation') = 'read committed', current_setting('default_transaction_deferrable')::bool, \
    (SELECT source = 'client' FROM pg_settings WHERE name = 'DateStyle')";

struct OnPostgres {
    statements: Statements,
    route: Route,
    marks: Marks,
    /// Those of the pool's connections, as identifiers.
    user: String,
    role: String,
}

impl StoreDatabase for Postgres {
    fn __dialect(connection: &mut PgConnection) -> Answer<'_, Box<dyn Dialect<Self>>> {
        Box::pin(async move {
            create_if_missing(connection, |connection, text| connection.execute(text), CREATE)
                .await?;
            let setup = sql(format!(
                "{SETUP}, has_table_privilege('public', '{LOCKED}', 'SELECT') \
                 FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace \
                 WHERE pg_class.oid = '{TABLE}'::regclass"
            ));
            let setup = connection.fetch_one(raw_sql(setup)).await?;
            let route = Route::new(connection, setup.try_get(5)?, setup.try_get(3)?).await?;
            Ok(Box::new(OnPostgres {
                statements: statements(setup.try_get(0)?),
                route,
                marks: Marks::new(connection, setup.try_get(4)?, setup.try_get(6)?),
                user: setup.try_get(1)?,
                role: setup.try_get(2)?,
            }) as Box<dyn Dialect<Self>>)
        })
    }
}

fn statements(table: &str) -> Statements {
    let mut statements = Statements::new(&Spelling {
        table,
        binds: ["$1", "$2", "$3", "$4"],
        now: NOW,
        unlocked: " FOR UPDATE SKIP LOCKED",
        insert: ["INSERT", " ON CONFLICT DO NOTHING"],
        sweep: [&format!("DELETE FROM {table} WHERE name = ANY (ARRAY"), ")"],
    });
    // The claim is not flushed: a crash of the database that loses it ends its transaction too.
    statements.read_or_claim = Some(sql(format!(
        "WITH held AS ({}), claimed AS (INSERT INTO {table} (name, record, expires_at) \
         SELECT $1, $2, {NOW} + $3 WHERE NOT EXISTS (SELECT FROM held) ON CONFLICT DO NOTHING \
         RETURNING set_config('synchronous_commit', 'off', true)) \
         SELECT * FROM held UNION ALL SELECT $2, txid_current() FROM claimed",
        statements.read.as_str()
    )));
    // An `UPDATE` would read a page of the index. At `SERIALIZABLE`, that makes the transactions of all
    // keys on that page depend on each other.
    statements.finish = sql(format!(
        "INSERT INTO {table} AS held (record, expires_at, name) VALUES ($1, {NOW} + $2, $3) ON CONFLICT (name) \
         DO UPDATE SET record = excluded.record, expires_at = excluded.expires_at WHERE held.record = $4"
    ));
    statements
}

/// Whether a commit that failed with this SQLSTATE can succeed later: the connection, a conflict with
/// another transaction, resources, a lock, an operator, or the system.
fn is_transient(code: &str) -> bool {
    ["08", "25P03", "25P04", "40", "53", "55P03", "57", "58"]
        .iter()
        .any(|start| code.starts_with(start))
}

impl OnPostgres {
    /// Goes back to the pool's role. Deferred triggers run first, as the handler left things.
    async fn restore_role(&self, connection: &mut PgConnection, user: &str) -> Result<(), Error> {
        let authorization = match user == self.user {
            true => String::new(),
            false => format!("SET SESSION AUTHORIZATION {};", self.user),
        };
        let text = format!("SET CONSTRAINTS ALL IMMEDIATE; {authorization} SET ROLE {}", self.role);
        connection.execute(raw_sql(sql(text))).await.map(drop)
    }

    /// Above `READ COMMITTED`, a transaction cannot change a row that was renewed after its snapshot. But
    /// it can insert that row again once another connection has removed it. The removal is committed
    /// while the insert is on its way, so that a repeat has next to no time to find the key free.
    async fn remove_claim(
        &self,
        ending: &Ending<'_>,
        renewals: Renewals<'_, Postgres>,
        limit: Duration,
    ) -> Result<(), Error> {
        let values = [Value::Text(ending.key), Value::Bytes(ending.running)];
        let begin = statement::begin_with(&self.statements.delete, &values);
        let removal = async {
            drop(renewals.turn.lock().await);
            renewals.pool.begin_with(begin).await
        };
        let removal = timeout(limit, removal).await.map_err(|_| Error::PoolTimedOut)??;
        tokio::spawn(removal.commit());
        Ok(())
    }

    async fn write_record(
        &self,
        connection: &mut PgConnection,
        ending: &Ending<'_>,
    ) -> Result<(), NotCommitted> {
        let write = bound(&self.statements.finish, &Value::of_ending(ending));
        match write.persistent(self.route.can_name).execute(connection).await {
            Ok(done) if done.rows_affected() == 0 => Err(lost_lease()),
            Ok(_) => Ok(()),
            // A handler that makes its transaction read-only does so on each retry too.
            Err(error) => Err(failed_commit(error, |code| code != "25006")),
        }
    }
}

impl Dialect<Postgres> for OnPostgres {
    fn statements(&self) -> &Statements {
        &self.statements
    }

    fn read<'a>(
        &'a self,
        connection: &'a mut PgConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, Option<Row>> {
        Box::pin(async move { only_row(&self.route.read(connection, sql, values).await?) })
    }

    fn change<'a>(
        &'a self,
        connection: &'a mut PgConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, u64> {
        Box::pin(self.route.change(connection, sql, values))
    }

    fn begin<'a>(&'a self, connection: &'a mut PgConnection, run: &'a mut Run) -> Answer<'a, ()> {
        Box::pin(async move {
            if run.is_write && run.earlier_id.is_none() {
                let rows = self.route.read(connection, &marks::LATEST_ID, &[]).await?;
                run.earlier_id = rows.first().map(|row| row.try_get(0)).transpose()?;
            }
            Manager::begin(connection, Some(self.marks.begin(run))).await
        })
    }

    fn commit<'a>(
        &'a self,
        connection: &'a mut PgConnection,
        run: &'a mut Run,
        ending: Option<Ending<'a>>,
        renewals: Option<Renewals<'a, Postgres>>,
    ) -> BoxFuture<'a, Result<(), NotCommitted>> {
        Box::pin(async move {
            let session = match self
                .marks
                .inspect(connection, run, self.route.can_name)
                .await
                .map_err(ended)?
            {
                Finding::Open(session) => session,
                Finding::AllCommitted(session) => {
                    tracing::warn!(target: "api_envelope", "a handler committed its `Transaction` itself, so a crash could have made its write happen twice");
                    // If the handler has begun another transaction, this does nothing.
                    connection.execute(raw_sql("BEGIN")).await.map_err(ended)?;
                    session
                }
                Finding::Lost(why) => return Err(ended(why)),
            };
            let refused = |error: Error| failed_commit(error, is_transient);
            if session.user != self.user || session.role != self.role {
                self.restore_role(connection, &session.user).await.map_err(refused)?;
            }
            if let Some(ending) = &ending {
                if let Some(renewals) = renewals.filter(|_| session.has_one_snapshot) {
                    self.remove_claim(ending, renewals, run.timeout)
                        .await
                        .map_err(|error| NotCommitted::Transient(error.into()))?;
                }
                self.write_record(connection, ending).await?;
            }
            if Manager::get_transaction_depth(connection) == 1 {
                return Manager::commit(connection).await.map_err(refused);
            }
            // The handler has leaked a nested transaction, or sqlx has ended ours.
            run.is_spoiled = true;
            connection.execute(raw_sql("COMMIT")).await.map(drop).map_err(refused)
        })
    }

    fn roll_back<'a>(
        &'a self,
        connection: &'a mut PgConnection,
        run: &'a mut Run,
    ) -> Answer<'a, ()> {
        Box::pin(async move {
            // A connection that has failed to answer once would only give an older answer now.
            if run.fate.is_none() && !run.is_spoiled {
                self.marks.inspect(connection, run, self.route.can_name).await?;
            }
            catch_up(connection).await?;
            if Manager::get_transaction_depth(connection) == 1 {
                return Manager::rollback(connection).await;
            }
            run.is_spoiled |= connection.is_in_transaction();
            connection.execute(raw_sql("ROLLBACK")).await.map(drop)
        })
    }
}
