//! The adapters in `examples`, each beside `page.fetch` on the same rows.

use api_envelope::{PageRequest, paginated};
use pages_on_tokio_postgres::Prepared;
use sqlx::{Connection, PgConnection, SqliteConnection};

use crate::{Bench, RUNTIME, Row, sorts};

const OWNED: &str = "SELECT id, t, name, body FROM cost_rows WHERE owner =";
const NAMED: &str = "SELECT id, t, name, body FROM cost_rows WHERE g <>";

/// `$fetch` reads a page of `$select`, whose one value is 1, on the first of two connections. The second is sqlx's.
macro_rules! rows {
    ($server:expr, $layer:literal, $connections:ident: $type:ty, |$page:ident, $db:ident, $select:ident| $fetch:expr) => {{
        let mut bench: Bench<$type> = Bench::new($server, $layer, $connections);
        rows!(
            bench,
            $type,
            |$page, $db, $select| $fetch,
            OUTSIDE,
            OWNED,
            (i64, i64),
            sort(1 = desc, 0 = desc),
            columns(0 = "id", 1 = "t")
        );
        rows!(
            bench,
            $type,
            |$page, $db, $select| $fetch,
            OUTSIDE_TEXT,
            NAMED,
            String,
            sort(2 = asc),
            columns(2 = "name")
        );
        bench.holds
    }};
    ($bench:ident, $type:ty, |$page:ident, $db:ident, $select:ident| $fetch:expr, $row:ident, $start:ident, $key:ty, $sort:meta, $columns:meta) => {{
        static SELECT: std::sync::LazyLock<String> =
            std::sync::LazyLock::new(|| format!("{} $1", $start));

        #[paginated($sort, $columns)]
        async fn outside(both: &mut $type, $page: PageRequest<$key>) -> anyhow::Result<Vec<Row>> {
            let ($db, $select) = (&mut both.0, SELECT.as_str());
            Ok($fetch?)
        }

        #[paginated($sort, $columns)]
        async fn ours(both: &mut $type, page: PageRequest<$key>) -> anyhow::Result<Vec<Row>> {
            Ok(page
                .fetch(&mut both.1, |sql| _ = sql.push($start).push(" ").push_bind(1_i64))
                .await?)
        }
        $bench.beside_fetch(sorts::$row, outside, ours);
    }};
}

pub fn postgres(server: &str, url: &str) -> anyhow::Result<bool> {
    let ours = || RUNTIME.block_on(PgConnection::connect(url));
    let both =
        (RUNTIME.block_on(<sqlx08::PgConnection as sqlx08::Connection>::connect(url))?, ours()?);
    let holds = rows!(server, "sqlx 0.8", both: (sqlx08::PgConnection, PgConnection), |page, db, select| {
        pages_on_sqlx_08::fetch(&page, db, sqlx08::query_as(select).bind(1_i64)).await
    });

    let (client, connection) =
        RUNTIME.block_on(tokio_postgres::connect(url, tokio_postgres::NoTls))?;
    RUNTIME.spawn(connection);
    let both = ((client, Prepared::new()), ours()?);
    Ok(holds
        & rows!(server, "tokio-postgres", both: ((tokio_postgres::Client, Prepared), PgConnection), |page, db, select| {
            let read = |row: &tokio_postgres::Row| Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?, row.try_get(3)?));
            pages_on_tokio_postgres::fetch(&page, (&db.0, &mut db.1), select, &[&1_i64], read).await
        }))
}

pub fn sqlite(server: &str, path: &str, url: &str) -> anyhow::Result<bool> {
    let both =
        (rusqlite::Connection::open(path)?, RUNTIME.block_on(SqliteConnection::connect(url))?);
    Ok(
        rows!(server, "rusqlite", both: (rusqlite::Connection, SqliteConnection), |page, db, select| {
            pages_on_rusqlite::fetch(&page, db, select, &[&1_i64], |row| row.try_into())
        }),
    )
}
