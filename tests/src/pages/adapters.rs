//! The public module for SQL, and what it does with an adapter that is wrong.

use api_envelope::{
    Dialect, PageRequest, paginated,
    sql::{self, BindError, Driver, KeyPart, Orm, OrmQuery, Query, Value},
};

use crate::support::databases;

fn notes() -> rusqlite::Connection {
    let db = rusqlite::Connection::open_in_memory().unwrap();
    let setup = "CREATE TABLE notes (id INTEGER PRIMARY KEY, name COLLATE NOCASE);
        INSERT INTO notes VALUES (1, 'a'), (2, 'A'), (3, 'b')";
    db.execute_batch(setup).unwrap();
    db
}

#[paginated(sort(0 = asc), columns(0 = "name"), default_limit = 1)]
fn by_name(
    select: &str,
    values: &[&dyn rusqlite::ToSql],
    page: PageRequest<String>,
) -> Result<Vec<(String,)>, pages_on_rusqlite::Error> {
    pages_on_rusqlite::fetch(&page, &notes(), select, values, |row| row.try_into())
}

fn first<K: api_envelope::PageKey>() -> PageRequest<K> {
    PageRequest::builder("notes").build().unwrap()
}

#[test]
fn each_example_has_at_most_150_lines() {
    for code in [
        include_str!("../../../examples/rusqlite/src/lib.rs"),
        include_str!("../../../examples/sqlx-0.8/src/lib.rs"),
        include_str!("../../../examples/tokio-postgres/src/lib.rs"),
    ] {
        assert!(code.lines().count() <= 150);
    }
}

#[test]
fn a_check_of_the_databases_is_explained() {
    let select = "SELECT name FROM notes";
    let page = by_name(select, &[], first()).unwrap();
    let next = PageRequest::builder("notes").cursor(page.next_cursor()).build().unwrap();
    let error = by_name(select, &[], next).unwrap_err().to_string();
    assert!(error.contains("the sort key is not unique"), "{error}");
}

#[test]
fn an_error_that_quotes_the_statement_is_not_taken_for_a_check() {
    for (select, cause) in [
        ("SELECT name FROM notes WHERE gone", "no such column"),
        ("SELECT name FROM", "syntax error"),
    ] {
        let request = PageRequest::builder("notes").after(Some("a".to_owned())).build().unwrap();
        let error = by_name(select, &[], request).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_parameter_with_a_name_never_gets_a_value_of_the_pages() {
    for name in [":low", "@low", "$low", ":1", ":_é", "$1a", "$12_é"] {
        for values in [&[][..], &[&1 as _]] {
            let select = format!("SELECT name FROM notes WHERE id > {name}");
            let error = by_name(&select, values, first()).unwrap_err().to_string();
            assert!(error.contains(&format!("`{name}` has a name")), "{error}");
        }
    }
    let harmless =
        "SELECT name AS name FROM notes AS a$b WHERE name <> ':low' /* @low */ AND id > ?1 AND ?1";
    assert_eq!(by_name(harmless, &[&2], first()).unwrap().items(), [("b".to_owned(),)]);
}

#[tokio::test]
async fn each_placeholder_gets_the_value_that_the_driver_itself_gives_it() {
    #[paginated(sort(0 = asc), columns(0 = "name"))]
    async fn on_sqlx(
        db: &sqlx::SqlitePool,
        select: &'static str,
        page: PageRequest<String>,
    ) -> sqlx::Result<Vec<(String,)>> {
        page.fetch_query(db, sqlx::query_as(select).bind("a").bind("b").bind("c")).await
    }
    let (db, values) = (databases::sqlite_with("").await, rusqlite::params!["a", "b", "c"]);
    for select in [
        "SELECT $2 || $1 || $3 || $2 AS name",
        "SELECT ?2 || ? || ?1 AS name",
        "SELECT ? || $7 || ?1 || ? AS name",
        "SELECT ?2 || $1 || $1 AS name",
        "SELECT $01 || $1 || ? AS name",
    ] {
        let plain: String = notes().query_row(select, values, |row| row.get(0)).unwrap();
        assert_eq!(by_name(select, values, first()).unwrap().items(), [(plain,)], "{select}");
    }
    let page = on_sqlx(&db, "SELECT $2 || $1 || $3 || $2 AS name", first()).await.unwrap();
    assert_eq!(page.items(), [("bacb".to_owned(),)]);
}

#[tokio::test]
async fn tokio_postgres_takes_a_key_of_another_type_and_outlives_a_changed_table() {
    type Db = (tokio_postgres::Client, pages_on_tokio_postgres::Prepared);
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "mood", 1 = "id"))]
    async fn list(
        db: &mut Db,
        page: PageRequest<(String, i64)>,
    ) -> anyhow::Result<Vec<(String, i64)>> {
        let read = |row: &tokio_postgres::Row| {
            Ok((row.try_get("label")?, row.try_get::<_, i32>("id")?.into()))
        };
        let select = "SELECT *, CAST(mood AS text) AS label FROM moods";
        Ok(pages_on_tokio_postgres::fetch(&page, (&db.0, &mut db.1), select, &[], read).await?)
    }
    let url = databases::postgres().next().unwrap().url;
    let mut db: Db = (databases::tokio_client(&url).await, Default::default());
    let setup = "CREATE TYPE pg_temp.mood AS ENUM ('sad', 'glad'); CREATE TEMPORARY TABLE moods (mood pg_temp.mood, id int4);
        INSERT INTO moods VALUES ('sad', 1), ('glad', 2), ('sad', 3)";
    db.0.batch_execute(setup).await.unwrap();
    let request =
        || PageRequest::builder("moods").after(Some(("sad".to_owned(), 1))).build().unwrap();
    let expected = [("sad".to_owned(), 3), ("glad".to_owned(), 2)];
    assert_eq!(list(&mut db, request()).await.unwrap().items(), expected);

    db.0.batch_execute("ALTER TABLE moods ADD note text").await.unwrap();
    assert!(format!("{:?}", list(&mut db, request()).await).contains("cached plan"));
    assert_eq!(list(&mut db, request()).await.unwrap().items(), expected);
}

#[test]
fn a_count_takes_each_kind_of_placeholder() {
    for select in ["SELECT * FROM notes WHERE id > ?", "SELECT * FROM notes WHERE id > ?1 AND ?1"] {
        let statement = sql::count::<pages_on_rusqlite::Rusqlite>(select, 1).unwrap();
        assert_eq!(notes().query_row(&statement, [1], |row| row.get(0)), Ok(2));
    }
    let error = sql::count::<Mistaken>("SELECT 1;", 0).unwrap_err();
    assert!(error.to_string().contains("remove the semicolon"));
}

/// It reports integers on PostgreSQL, where the next page would bind their bytes as another type's.
struct Mistaken;

impl Driver for Mistaken {
    const DIALECT: Dialect = Dialect::Postgres;
    type Row = i64;
    type Arguments = ();

    fn column_name(_: &i64, column: usize) -> Option<&str> {
        (column == 0).then_some("id")
    }

    fn value(row: &i64, _: usize) -> Option<Value> {
        Some(Value::Integer(*row))
    }

    fn bind(_: Value, (): &mut ()) -> Result<(), BindError> {
        Ok(())
    }
}

impl KeyPart<i64> for Mistaken {
    fn decode(row: &i64, _: usize) -> Option<i64> {
        Some(*row)
    }

    fn bind_part(_: &i64, (): &mut ()) -> Result<(), BindError> {
        Err("no room".into())
    }
}

#[paginated(sort(0 = asc), columns(0 = "id"), default_limit = 1)]
fn mistaken(page: PageRequest<i64>) -> Result<Vec<(i64,)>, sql::Error> {
    let (query, _) = Query::<Mistaken, _>::new(&page, "SELECT id FROM notes", 0, &mut ())?;
    query.finish(vec![1, 2], |rows| Ok(rows.iter().map(|id| (*id,)).collect()))
}

#[test]
fn a_value_that_the_dialect_lacks_never_reaches_a_cursor() {
    let error = format!("{:?}", mistaken(first()).unwrap_err());
    assert!(error.contains("a cursor cannot hold the value of `id`"), "{error}");
}

#[test]
fn a_drivers_own_error_is_kept() {
    let error = mistaken(PageRequest::builder("notes").after(Some(1)).build().unwrap());
    assert!(format!("{error:?}").contains(r#"Bind("no room")"#));
}

#[test]
fn an_orms_adapter_cannot_leave_out_a_step() {
    #[paginated(sort(0 = asc), columns(0 = "id"))]
    fn list(step: u8, page: PageRequest<i64>) -> Result<Vec<(i64,)>, sql::Error> {
        let orm = Orm::new(Some(Dialect::Sqlite))?;
        let mut query = OrmQuery::new(&page, orm, "SELECT id FROM notes", None)?;
        match step {
            0 => _ = query.statement()?,
            1 => query.learn("[]")?,
            _ => {}
        }
        query.finish(Vec::new(), Ok)
    }
    for (step, cause) in
        [(0, "`OrmQuery::lookup`"), (1, "are missing"), (2, "`OrmQuery::statement`")]
    {
        let request = PageRequest::builder("notes").after(Some(1)).build().unwrap();
        assert!(list(step, request).unwrap_err().to_string().contains(cause));
    }
    assert!(Orm::new(Some(Dialect::MySql)).is_err() && Orm::new(None).is_err());
}

#[tokio::test]
async fn a_page_through_an_outside_adapter_can_be_spawned_and_shares_its_cursors() {
    const SELECT: &str =
        "SELECT CAST(chr(96 + n) AS char(3)) AS name FROM generate_series(1, 3) AS n";
    #[paginated(sort(0 = asc), columns(0 = "name"), default_limit = 1)]
    async fn list(
        url: String,
        driver: u8,
        page: PageRequest<String>,
    ) -> anyhow::Result<Vec<(String,)>> {
        use sqlx::Connection as _;
        use sqlx08::Connection as _;
        Ok(match driver {
            0 => {
                let mut db = sqlx08::PgConnection::connect(&url).await?;
                pages_on_sqlx_08::fetch(&page, &mut db, sqlx08::query_as(SELECT)).await?
            }
            1 => {
                let db = (&databases::tokio_client(&url).await, &mut Default::default());
                pages_on_tokio_postgres::fetch(&page, db, SELECT, &[], |row| Ok((row.try_get(0)?,)))
                    .await?
            }
            _ => {
                page.fetch_query(
                    &mut sqlx::PgConnection::connect(&url).await?,
                    sqlx::query_as(SELECT),
                )
                .await?
            }
        })
    }
    let (url, mut cursor) = (databases::postgres().next().unwrap().url, None);
    for (driver, name) in [(0, "a  "), (1, "b  "), (2, "c  ")] {
        let request = PageRequest::builder("notes").cursor(cursor.as_deref()).build().unwrap();
        let page = tokio::spawn(list(url.clone(), driver, request)).await.unwrap().unwrap();
        assert_eq!(page.items(), [(name.to_owned(),)]);
        cursor = page.next_cursor().map(str::to_owned);
    }
    assert_eq!(cursor, None);
}
