//! Learns how a pool's connections are set up, and writes the statements for its server.

use sqlx::{Error, Executor, MySqlConnection, Row as _, raw_sql};

use super::{
    super::{
        dialect::sql,
        statements::{Spelling, Statements, TABLE, create_if_missing},
    },
    OnMySql,
};
use crate::error::RequestId;

const CREATE: &str = "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name VARBINARY(255) PRIMARY KEY, record LONGBLOB NOT NULL, expires_at BIGINT NOT NULL, INDEX (expires_at)) ENGINE = InnoDB;";
const NOW: &str = "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)";

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// The value of an expression, as text. `None` if it is NULL, or if the server does not know it.
async fn ask(connection: &mut MySqlConnection, expression: &str) -> Result<Option<String>, Error> {
    let select = sql(format!("SELECT CAST({expression} AS CHAR)"));
    match connection.fetch_all(raw_sql(select)).await {
        Ok(rows) => rows.first().map_or(Ok(None), |row| row.try_get_unchecked(0)),
        Err(Error::Database(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

pub(super) async fn learn(connection: &mut MySqlConnection) -> Result<OnMySql, Error> {
    create_if_missing(connection, |connection, text| connection.execute(text), CREATE).await?;
    let database = ask(connection, "DATABASE()").await?;
    let table = database.map_or(TABLE.to_owned(), |name| format!("{}.{TABLE}", quoted(&name)));
    let is_mariadb = ask(connection, "VERSION()").await?.is_some_and(|it| it.contains("MariaDB"));
    let has_snapshot_isolation = ask(connection, "@@innodb_snapshot_isolation").await?.is_some();
    let role = match ask(connection, "CURRENT_ROLE()").await? {
        Some(name) if is_mariadb => quoted(&name),
        // MySQL has quoted each name.
        list => list.unwrap_or("NONE".to_owned()),
    };
    // MariaDB has the first name from 11.1 on.
    let (read_only, was_read_only) = match ask(connection, "@@transaction_read_only").await? {
        Some(value) => ("@@session.transaction_read_only", Some(value)),
        None => ("@@session.tx_read_only", ask(connection, "@@tx_read_only").await?),
    };
    let is_on = |value: Option<String>| matches!(value.as_deref(), Some("1" | "ON"));
    let [was_read_only, autocommit] =
        [was_read_only, ask(connection, "@@autocommit").await?].map(is_on).map(u8::from);

    // With any other value, the plain `COMMIT` and `ROLLBACK` that sqlx sends begin another transaction or
    // hang up. So this one is never set back.
    let completion = ", @@session.completion_type = 0";
    // Each assignment takes time, so the fence has this one only for a pool that needs it.
    let is_plain = ask(connection, "@@completion_type").await?.is_some_and(|it| it == "NO_CHAIN");
    let at_first = if is_plain { "" } else { completion };
    let is_fenced = format!("({read_only} AND NOT @@session.autocommit)");
    // No key's name has a colon.
    let markers = format!("marker:{}", RequestId::new());
    let mut statements = Statements::new(&Spelling {
        table: &table,
        binds: ["?"; 4],
        now: NOW,
        unlocked: " FOR UPDATE SKIP LOCKED",
        insert: ["INSERT IGNORE", ""],
        // An alias would need a default database, which a handler can change.
        sweep: [
            &format!("DELETE {table} FROM"),
            &format!(" AS old STRAIGHT_JOIN {table} ON {table}.name = old.name"),
        ],
    });
    statements.read_or_claim = is_mariadb.then(|| {
        sql(format!(
            "INSERT INTO {table} (name, record, expires_at) VALUES (?, ?, {NOW} + ?) \
             ON DUPLICATE KEY UPDATE expires_at = expires_at RETURNING record, expires_at - {NOW}"
        ))
    });
    // A renewal is newer than the handler's snapshot, and MariaDB would refuse to replace it. Behind the
    // fence, this cannot commit by itself. `LAST_INSERT_ID` makes its answer repeat the lifetime.
    let prefix = if has_snapshot_isolation {
        "SET STATEMENT innodb_snapshot_isolation = OFF FOR "
    } else {
        ""
    };
    statements.finish = sql(format!(
        "{prefix}UPDATE {table} SET record = ?, expires_at = {NOW} + LAST_INSERT_ID(?) \
         WHERE name = ? AND record = ? AND {is_fenced}"
    ));
    statements.find_marker = Some(sql(format!(
        "SELECT record, expires_at FROM {table} WHERE name > '{markers}:' AND name < '{markers};' AND record = ?"
    )));
    Ok(OnMySql {
        statements,
        table,
        marker: format!("CONCAT('{markers}:', CONNECTION_ID())"),
        fence: format!("SET {read_only} = 1, @@session.autocommit = 0{at_first}"),
        is_fenced,
        reset: format!(
            "SET {read_only} = {was_read_only}, @@session.autocommit = {autocommit}{completion}"
        ),
        reset_role: sql(format!("SET ROLE {role}")),
    })
}
