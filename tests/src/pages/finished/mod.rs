//! `page.fetch_query`. The differential test walks it too.

mod checked;

use api_envelope::{Batch, Page, PageRequest, assert_walk, paginated};
use sqlx::{AssertSqlSafe, Connection, PgConnection, Row as _};

use super::work::{Db, numbers, on_any};
use crate::support::{databases, logs};

const TABLE: &str = "CREATE TABLE t (id bigint PRIMARY KEY, name varchar(9), owner bigint); \
    INSERT INTO t VALUES (1, 'd', 1), (2, 'a', 1), (3, 'c', 2), (4, 'b', 1), (5, 'a', 1)";

type Pair = (String, i64);

/// Writes `$1` and `"name"` as the database does.
fn spelled(db: &Db, sql: &str) -> String {
    match db {
        Db::MySql(_) => sql.replace("$1", "?").replace("$2", "?").replace('"', "`"),
        _ => sql.to_owned(),
    }
}

#[paginated(sort(0 = asc, 1 = asc), columns(0 = "name", 1 = "id"), backward, max_offset = 50)]
async fn list(
    db: &mut Db,
    sql: &str,
    values: &[i64],
    page: PageRequest<Pair>,
) -> sqlx::Result<Vec<Pair>> {
    let sql = AssertSqlSafe(spelled(db, sql));
    on_any!(db, db => {
        let query = values.iter().fold(sqlx::query_as(sql), |query, value| query.bind(*value));
        page.fetch_query(db, query).await
    })
}

async fn ids(db: &mut Db, sql: &str, values: &[i64]) -> Vec<i64> {
    let all = assert_walk("/", async |page| Box::pin(list(db, sql, values, page)).await).await;
    all.into_iter().map(|(_, id)| id).collect()
}

async fn first(db: &mut Db, sql: &str, values: &[i64]) -> Result<Page<Pair>, String> {
    Box::pin(list(db, sql, values, "/?limit=2".parse().unwrap()))
        .await
        .map_err(|error| error.to_string())
}

#[tokio::test]
async fn a_query_keeps_its_own_values_wherever_they_stand() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        for sql in [
            "SELECT name, id FROM t WHERE owner = $1 AND id < $2",
            "WITH own AS (SELECT * FROM t WHERE owner = $1) SELECT name, id FROM own WHERE id < $2 -- the end",
            "SELECT name, id FROM t WHERE owner = $1 AND id < 3 UNION ALL SELECT name, id FROM t WHERE id > 3 AND id < $2",
            "SELECT max(name) AS name, id FROM t WHERE owner = $1 GROUP BY id HAVING id < $2",
            "SELECT name, id, (SELECT count(*) FROM t AS o WHERE o.owner = $1) AS n FROM t WHERE id <> 3 AND id < $2",
            "SELECT name, id, '$3 ?' AS text FROM t WHERE owner = $1 AND id < $2 ORDER BY id DESC",
        ] {
            assert_eq!(ids(&mut db, sql, &[1, 9]).await, [2, 5, 4, 1], "{server}: {sql}");
        }
    }
    let mut db = Db::sqlite().await;
    db.run(TABLE).await;
    for sql in
        ["id < ?2 AND owner = ?1", "owner = ? AND id < ?", "id < $2 AND owner = $1 AND id >= $1"]
    {
        let sql = format!("SELECT name, id FROM t WHERE {sql}");
        assert_eq!(ids(&mut db, &sql, &[1, 9]).await, [2, 5, 4, 1], "{sql}");
    }
}

#[tokio::test]
async fn a_sort_column_is_found_under_its_override() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        for sql in [
            r#"SELECT name AS "name!", id AS "id?: i64" FROM t"#,
            r#"SELECT t.name "name: Option<crate::a::B>", t.id "id: _" FROM t"#,
            r#"SELECT * FROM (SELECT name AS "name!", id AS "id!" FROM t) AS inner_rows"#,
            r#"WITH w AS (SELECT name AS "name!", id FROM t) SELECT w.* FROM w"#,
            r#"SELECT "name!" AS name, "id!" FROM (SELECT name AS "name!", id AS "id!" FROM t) AS inner_rows"#,
            r#"SELECT name AS "name!", id AS "id!" FROM t WHERE id < 3 UNION SELECT name, id FROM t WHERE id > 2"#,
            r#"SELECT name, id, -id AS "identity!", (SELECT max(id) AS "id!" FROM t) AS top FROM t"#,
            r#"SELECT name AS "name: some::path::that::is::longer::than::what::a::database::keeps::Name", id FROM t"#,
        ] {
            assert_eq!(ids(&mut db, sql, &[]).await, [2, 5, 4, 3, 1], "{server}: {sql}");
        }
        if !matches!(db, Db::Postgres(_)) {
            let sql = "SELECT name 'name!', id, name = 'id!' FROM t";
            let other = "SELECT lower(name) 'name: String', t.id 'id?' FROM t";
            for sql in [sql, other] {
                assert_eq!(ids(&mut db, sql, &[]).await, [2, 5, 4, 3, 1], "{server}");
            }
        }
    }
}

#[tokio::test]
async fn a_query_that_cannot_be_a_subquery_is_refused_and_does_not_run() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        for (sql, values, cause) in [
            ("SELECT name, id FROM t;", &[][..], "remove the semicolon"),
            ("SELECT name, id FROM t; DELETE FROM t", &[], "remove the semicolon"),
            ("DELETE FROM t RETURNING name, id", &[], "`DELETE` cannot be a subquery"),
            (
                "/* a */ update t SET owner = 9 RETURNING name, id",
                &[],
                "`update` cannot be a subquery",
            ),
            (
                "WITH w AS (SELECT 1) DELETE FROM t RETURNING name, id",
                &[],
                "`DELETE` cannot be a subquery",
            ),
            (
                "WITH w AS (DELETE FROM t RETURNING *) SELECT name, id FROM w",
                &[],
                "`DELETE` cannot be a subquery",
            ),
            ("SELECT name, id FROM t WHERE owner = $1", &[], "has no value for its"),
            ("SELECT name, id FROM t WHERE owner = $1 AND id > $2", &[1], "has no value for its"),
        ] {
            let error = first(&mut db, sql, values).await.unwrap_err();
            assert!(
                error.contains("page.fetch_query: ") && error.contains(cause),
                "{server}: {error}"
            );
        }
        assert_eq!(ids(&mut db, "SELECT name, id FROM t WHERE owner < 9", &[]).await.len(), 5);

        // PostgreSQL numbers its values, so one that is left over takes no other's place.
        let spare = first(&mut db, "SELECT name, id FROM t", &[1]).await;
        match db {
            Db::Postgres(_) => assert_eq!(spare.unwrap().items().len(), 2),
            _ => assert!(spare.unwrap_err().contains("a value with no placeholder"), "{server}"),
        }
    }
}

#[tokio::test]
async fn a_limit_that_is_left_in_a_query_gets_a_warning() {
    logs::start();
    let mut db = Db::sqlite().await;
    db.run(TABLE).await;
    first(&mut db, "SELECT name, id FROM t ORDER BY id LIMIT 4321", &[]).await.unwrap();
    assert_eq!(logs::containing("its own `LIMIT 4321`").len(), 1);
}

#[tokio::test]
async fn an_error_of_a_value_or_of_the_mapper_is_the_callers() {
    struct Unwritable;
    impl sqlx::Type<sqlx::Sqlite> for Unwritable {
        fn type_info() -> sqlx::sqlite::SqliteTypeInfo {
            <i64 as sqlx::Type<sqlx::Sqlite>>::type_info()
        }
    }
    impl sqlx::Encode<'_, sqlx::Sqlite> for Unwritable {
        fn encode_by_ref(
            &self,
            _: &mut <sqlx::Sqlite as sqlx::Database>::ArgumentBuffer,
        ) -> Result<sqlx::encode::IsNull, sqlx::error::BoxDynError> {
            Err("out of range".into())
        }
    }
    #[paginated(sort(0 = asc), columns(0 = "id"))]
    async fn odd(
        db: &mut sqlx::SqliteConnection,
        binds: bool,
        page: PageRequest<i64>,
    ) -> sqlx::Result<Batch<(i64,)>> {
        let query = sqlx::query("SELECT id FROM t WHERE id > ?");
        let query = if binds { query.bind(Unwritable) } else { query.bind(0) };
        let query = query.try_map(|row: sqlx::sqlite::SqliteRow| match row.get(0) {
            3 => Err(sqlx::Error::RowNotFound),
            id => Ok((id,)),
        });
        Ok(page.fetch_query(db, query).await?.into())
    }
    let Db::Sqlite(mut db, _) = Db::sqlite().await else { unreachable!() };
    sqlx::raw_sql(TABLE).execute(&mut db).await.unwrap();
    let mut error =
        async |binds| format!("{:?}", odd(&mut db, binds, "/".parse().unwrap()).await.unwrap_err());
    assert!(error(true).await.contains("out of range"));
    assert_eq!(error(false).await, "Handler(RowNotFound)");
}

#[tokio::test]
async fn a_query_that_is_not_persistent_leaves_no_prepared_statement() {
    #[paginated(sort(0 = asc), columns(0 = "id"))]
    async fn once(
        db: &mut PgConnection,
        is_kept: bool,
        page: PageRequest<i64>,
    ) -> sqlx::Result<Vec<(i64,)>> {
        page.fetch_query(db, sqlx::query_as("SELECT 1::bigint AS id").persistent(is_kept)).await
    }
    let mut db: PgConnection = databases::postgres().next().unwrap().connect().await;
    for is_kept in [false, true] {
        once(&mut db, is_kept, "/".parse().unwrap()).await.unwrap();
        assert_eq!(db.cached_statements_size(), usize::from(is_kept));
    }
}

#[tokio::test]
async fn a_deep_page_of_a_query_with_values_finds_its_place_in_the_index() {
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "name", 1 = "id"), max_limit = 2500)]
    async fn deep(db: &mut Db, page: PageRequest<Pair>) -> sqlx::Result<Vec<Pair>> {
        let sql =
            AssertSqlSafe(spelled(db, r#"SELECT name AS "name!", id FROM t WHERE owner > $1"#));
        on_any!(db, db => page.fetch_query(db, sqlx::query_as(sql).bind(-1_i64)).await)
    }
    for (server, mut db) in Db::each().await {
        db.run(&format!(
            "CREATE TABLE t (id bigint PRIMARY KEY, name varchar(20), owner bigint); CREATE INDEX by_name ON t (name, id); \
             INSERT INTO t SELECT i, concat('name ', i), i % 2 FROM {}",
            numbers()
        ))
        .await;
        db.begin_counting("t").await;
        let start = Box::pin(deep(&mut db, "/?limit=2500".parse().unwrap())).await.unwrap();
        let mut costs = Vec::new();
        for cursor in ["", start.next_cursor().unwrap()] {
            let page = format!("/?cursor={cursor}").parse().unwrap();
            costs.push(db.measure(async |db| Box::pin(deep(db, page)).await.unwrap()).await.1);
        }
        assert!(costs[1] <= 3 * costs[0], "{server}: {costs:?}");
    }
}
