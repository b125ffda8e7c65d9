//! `sort_by`

use std::collections::BTreeMap;

use api_envelope::{Contract, CursorKeys, PageRequest, PageStyle, Sort, assert_walk, paginated};

use super::{Row, RowSort, call, ids, sorted};
use crate::support::databases;

#[paginated(sort_by = RowSort, backward)]
fn list<F>(page: PageRequest<RowSort, F>) -> Vec<Row> {
    sorted(&page)
}

#[test]
fn the_client_picks_a_sort_by_its_name() {
    let contract = Contract::default().pages(PageStyle::default().sort_param("order"));
    let of = |query: &str| {
        call(&contract, list::<()>, &format!("/?limit=2&{query}")).map(|page| ids(&page))
    };
    for query in ["", "order=", "order=oldest_first", "order=oldest_first&order=oldest_first"] {
        assert_eq!(of(query).unwrap(), [1, 2]);
    }
    assert_eq!(of("order=-id").unwrap(), [5, 4]);
    for query in ["order=id;--", "order=OldestFirst", "order=-ID"] {
        assert_eq!(of(query).unwrap_err(), "order: `order` must be one of `oldest_first`, `-id`.");
    }
    assert_eq!(
        of("order=-id&order=oldest_first").unwrap_err(),
        "order: `order` is given more than once, with different values."
    );
}

#[test]
fn a_cursor_belongs_to_its_sort() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Row)]
    enum Twins {
        #[sort(by(id = asc))]
        A(u64),
        #[sort(by(id = asc), columns(id = "other"))]
        B(u64),
    }

    #[paginated(sort_by = Twins)]
    fn twins(_: PageRequest<Twins>) -> Vec<Row> {
        super::beyond(None, false, 2)
    }

    for contract in
        [Contract::default(), Contract::default().cursor_keys(CursorKeys::new([7; 32]).unwrap())]
    {
        let cursor =
            call(&contract, list::<()>, "/?limit=2").unwrap().next_cursor().unwrap().to_owned();
        assert_eq!(
            ids(&call(&contract, list::<()>, &format!("/?sort=oldest_first&cursor={cursor}"))
                .unwrap()),
            [3, 4, 5]
        );
        assert!(
            call(&contract, list::<()>, &format!("/?sort=-id&cursor={cursor}"))
                .unwrap_err()
                .starts_with("cursor:")
        );
        let cursor =
            call(&contract, twins, "/?limit=1&sort=b").unwrap().next_cursor().unwrap().to_owned();
        assert!(
            call(&contract, twins, &format!("/?cursor={cursor}"))
                .unwrap_err()
                .starts_with("cursor:")
        );
    }
}

#[test]
fn only_a_list_with_sorts_takes_the_parameter_from_its_filter() {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {}

    #[paginated(sort_by = RowSort)]
    fn names<V>(
        seen: &mut Vec<String>,
        page: PageRequest<RowSort, BTreeMap<String, V>>,
    ) -> Vec<Row> {
        seen.extend(page.filter().keys().cloned());
        sorted(&page)
    }

    let (contract, mut seen) = (Contract::default(), Vec::new());
    call(&contract, |page| names::<String>(&mut seen, page), "/?a=1&sort=-id").unwrap();
    call(&contract, |page| names::<u8>(&mut seen, page), "/?b=1&sort=-id").unwrap();
    assert_eq!(seen, ["a", "b"]);
    assert!(
        call(&contract, |page| names::<u8>(&mut seen, page), "/?sort=-id&b=x")
            .unwrap_err()
            .starts_with("b:")
    );
    assert_eq!(ids(&call(&contract, list::<Strict>, "/?sort=-id&limit=1").unwrap()), [5]);
    assert!(
        call(&contract, crate::pages::list::<Strict>, "/?sort=-id")
            .unwrap_err()
            .starts_with("sort:")
    );
    assert!(
        call(&contract, crate::pages::list::<BTreeMap<String, u8>>, "/?sort=-id")
            .unwrap_err()
            .starts_with("sort:")
    );
}

#[derive(Clone, Debug, serde::Serialize, sqlx::FromRow)]
struct App {
    id: i64,
    name: String,
    stars: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Sort)]
#[sort(of = App)]
enum AppSort {
    #[sort(by(id = desc))]
    Newest(i64),
    #[sort(by(name = asc, id = desc))]
    Name(String, i64),
    #[sort(by(stars = desc, name = asc, id = asc))]
    Stars(Option<i64>, String, i64),
    #[sort(by(name = asc))]
    NotUnique(String),
}

pub const APPS: &str = "CREATE TEMPORARY TABLE apps (id bigint PRIMARY KEY, name varchar(9) NOT NULL, stars bigint);
    INSERT INTO apps VALUES (1, 'b', 2), (2, 'a', NULL), (3, 'b', NULL), (4, 'a', 2), (5, 'c', 7), (6, 'b', 2), (7, 'a', NULL), (8, 'c', 0)";

pub const ORDERS: [(&str, &str); 3] =
    [("newest", "id DESC"), ("name", "name, id DESC"), ("stars", "stars DESC, name, id")];

macro_rules! on_database {
    ($($name:ident: $connection:ty = $servers:expr;)*) => {$(
        #[tokio::test]
        async fn $name() {
            #[paginated(sort_by = AppSort, backward)]
            async fn apps(db: &mut $connection, page: PageRequest<AppSort>) -> sqlx::Result<Vec<App>> {
                let mut rows: Vec<App> = page.fetch(db, |sql| _ = sql.push("SELECT * FROM apps")).await?;
                rows.retain(|app| app.id != 4);
                Ok(rows)
            }

            for server in $servers {
                let mut db: $connection = server.connect().await;
                sqlx::raw_sql(sqlx::AssertSqlSafe(server.private_tables(APPS))).execute(&mut db).await.unwrap();
                for (sort, order) in ORDERS {
                    let plain = sqlx::AssertSqlSafe(format!("SELECT id FROM apps WHERE id <> 4 ORDER BY {order}"));
                    let plain: Vec<i64> = sqlx::query_scalar(plain).fetch_all(&mut db).await.unwrap();
                    let walked = assert_walk(&format!("/?sort={sort}"), async |page| apps(&mut db, page).await).await;
                    assert_eq!(walked.iter().map(|app| app.id).collect::<Vec<_>>(), plain, "{sort}");
                }
                let tied = apps(&mut db, "/?sort=not_unique&limit=1".parse().unwrap()).await;
                assert!(format!("{tied:?}").contains("not unique"), "{tied:?}");
            }
        }
    )*};
}

on_database! {
    each_sort_has_its_query_on_postgres: sqlx::PgConnection = databases::postgres();
    each_sort_has_its_query_on_mysql: sqlx::MySqlConnection = databases::mysql();
    each_sort_has_its_query_on_sqlite: sqlx::SqliteConnection = databases::sqlite();
}

#[test]
fn the_format_of_a_chosen_sorts_cursor_holds() {
    let cursor = std::fs::read_to_string(crate::support::fixture("chosen-sort.cursor")).unwrap();
    let page = list::<()>(format!("/rows?sort=-id&cursor={}", cursor.trim()).parse().unwrap());
    assert_eq!(ids(&page.unwrap()), [3, 2, 1]);
}

#[tokio::test]
async fn a_third_sort_gets_its_own_positions_back() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Row)]
    enum Three {
        #[sort(by(id = asc))]
        A(u64),
        #[sort(by(id = asc))]
        B(u64),
        #[sort(by(id = asc))]
        C(u64),
    }
    #[paginated(sort_by = Three)]
    fn list(page: PageRequest<Three>) -> Vec<Row> {
        let after = page.after().map(|after| match after {
            Three::C(id) => *id,
            _ => panic!("the position is of another sort"),
        });
        super::beyond(after, false, page.fetch_limit())
    }
    assert_eq!(assert_walk("/?sort=c", async |page| list(page)).await.len(), 5);
}
