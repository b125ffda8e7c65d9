use diesel::{connection::SimpleConnection, dsl::sql, prelude::*, sql_types::Bool};
use diesel_async::{
    AsyncPgConnection, SimpleAsyncConnection,
    pooled_connection::{AsyncDieselConnectionManager, deadpool::Pool},
};

use super::*;

diesel::table! { apps { id -> BigInt, name -> Text, stars -> Nullable<BigInt> } }
diesel::table! { events { id -> BigInt, app_id -> BigInt, local -> Timestamp } }
diesel::joinable!(events -> apps (app_id));
diesel::allow_tables_to_appear_in_same_query!(apps, events);

#[derive(Debug, Queryable, Selectable, serde::Serialize)]
struct App {
    id: i64,
    name: String,
    stars: Option<i64>,
}

#[derive(Debug, Queryable, Selectable, serde::Serialize)]
struct Event {
    id: i64,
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
}

macro_rules! on_database {
    ($($module:ident: $connection:ty = $urls:expr;)*) => {$(
        mod $module {
            use super::*;

            fn connect(url: &str) -> $connection {
                let mut db = <$connection>::establish(url).unwrap();
                db.batch_execute(&format!("{APPS}; CREATE TEMPORARY TABLE events (id bigint PRIMARY KEY, app_id bigint, local timestamp)")).unwrap();
                for (id, at) in moments() {
                    let values = (events::id.eq(id), events::app_id.eq(2 - id % 2), events::local.eq(at.naive_utc()));
                    diesel::insert_into(events::table).values(values).execute(&mut db).unwrap();
                }
                db
            }

            #[tokio::test]
            async fn each_sort_walks() {
                #[paginated(sort_by = AppSort, backward)]
                fn list(db: &mut $connection, page: PageRequest<AppSort>) -> QueryResult<Vec<App>> {
                    page.load(db, apps::table.filter(apps::id.lt(4).or(apps::id.eq_any([5, 6, 7, 8]))).select(App::as_select()))
                }

                for url in $urls {
                    let mut db = connect(&url);
                    for (sort, order) in ORDERS {
                        let plain: Vec<i64> = apps::table.select(apps::id).filter(apps::id.ne(4)).order(sql::<Bool>(order)).load(&mut db).unwrap();
                        let walked = assert_walk(&format!("/?sort={sort}"), async |page| list(&mut db, page)).await;
                        assert_eq!(walked.iter().map(|app| app.id).collect::<Vec<_>>(), plain, "{sort}");
                    }
                }
            }

            #[tokio::test]
            async fn a_join_can_have_a_name_twice() {
                #[paginated(sort(0.id = asc))]
                fn by_first(db: &mut $connection, page: PageRequest<i64>) -> QueryResult<Vec<(Event, App)>> {
                    page.load(db, events::table.inner_join(apps::table).select((Event::as_select(), App::as_select())))
                }

                #[paginated(sort(0.id = desc, 1.id = asc), columns(0.id = "apps.id", 1.id = "events.id"), backward)]
                fn by_both(db: &mut $connection, page: PageRequest<(i64, i64)>) -> QueryResult<Vec<(App, Event)>> {
                    page.load(db, events::table.inner_join(apps::table).select((App::as_select(), Event::as_select())).distinct())
                }

                for url in $urls {
                    let mut db = connect(&url);
                    let all = assert_walk("/", async |page| by_first(&mut db, page)).await;
                    assert_eq!(all.iter().map(|pair| pair.0.id).collect::<Vec<_>>(), [1, 2, 3, 4, 5, 6]);
                    let all = assert_walk("/", async |page| by_both(&mut db, page)).await;
                    assert_eq!(all.iter().map(|pair| pair.1.id).collect::<Vec<_>>(), [2, 4, 6, 1, 3, 5]);
                }
            }

            #[tokio::test]
            async fn a_sort_by_the_second_id_of_a_join_is_refused_until_it_names_its_column() {
                #[paginated(sort(1.id = asc))]
                fn unnamed(db: &mut $connection, page: PageRequest<i64>) -> QueryResult<Vec<(Event, App)>> {
                    page.load(db, events::table.inner_join(apps::table).select((Event::as_select(), App::as_select())))
                }

                #[paginated(sort(1.id = asc), columns(1.id = "apps.id"))]
                fn named(db: &mut $connection, page: PageRequest<i64>) -> QueryResult<Vec<(Event, App)>> {
                    page.load(db, events::table.inner_join(apps::table).select((Event::as_select(), App::as_select())))
                }

                for url in $urls {
                    let mut db = connect(&url);
                    db.batch_execute("UPDATE events SET app_id = id % 6 + 1").unwrap();
                    let error = unnamed(&mut db, "/?limit=2".parse().unwrap()).unwrap_err();
                    assert!(format!("{error:?}").contains("`columns(...)`"), "{error:?}");
                    let all = assert_walk("/", async |page| named(&mut db, page)).await;
                    assert_eq!(all.iter().map(|pair| pair.0.id).collect::<Vec<_>>(), [6, 1, 2, 3, 4, 5]);
                }
            }

            #[test]
            fn tokens_of_times_bind_as_diesel_stores_them() {
                #[paginated(sort(0 = asc, 1 = asc), columns(0 = "local", 1 = "id"), read_cursor = read_token, write_cursor = write_token)]
                fn list(db: &mut $connection, page: PageRequest<(NaiveDateTime, i64)>) -> QueryResult<Vec<(NaiveDateTime, i64)>> {
                    page.load(db, events::table.select((events::local, events::id)))
                }

                for url in $urls {
                    let mut db = connect(&url);
                    assert_eq!(walk_by_tokens!(|page| list(&mut db, page)), [1, 2, 6, 4, 3, 5]);
                }
            }

            #[test]
            fn a_query_cannot_take_the_pages_values() {
                #[paginated]
                fn list(db: &mut $connection, text: &str, page: PageRequest<i64>) -> QueryResult<Vec<App>> {
                    page.load(db, apps::table.filter(apps::name.ne(text)).filter(sql::<Bool>(text)))
                }

                for url in $urls {
                    for text in ["id < $2", "id < ?", "id < ?2"] {
                        assert!(list(&mut connect(&url), text, "/".parse().unwrap()).is_err(), "{text}");
                    }
                    assert_eq!(list(&mut connect(&url), "name <> '$2 ?'", "/".parse().unwrap()).unwrap().items().len(), 8);
                }
            }
        }
    )*};
}

on_database! {
    postgres: PgConnection = databases::postgres().map(|server| server.url);
    sqlite: SqliteConnection = [":memory:".to_owned()];
}

#[test]
fn a_lock_on_the_rest_of_the_list_is_refused() {
    #[paginated]
    fn list(db: &mut PgConnection, page: PageRequest<i64>) -> QueryResult<Vec<App>> {
        page.load(db, apps::table.for_update())
    }

    for server in databases::postgres() {
        let error = list(&mut PgConnection::establish(&server.url).unwrap(), "/".parse().unwrap())
            .unwrap_err();
        assert!(
            error.to_string().contains("`FOR UPDATE` would lock the rest of the list"),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_boxed_query_runs_on_a_pool_in_a_handler() {
    #[derive(serde::Deserialize)]
    struct Filter {
        name: Option<String>,
    }

    #[paginated(sort_by = AppSort)]
    async fn list(
        axum::extract::State(pool): axum::extract::State<Pool<AsyncPgConnection>>,
        page: PageRequest<AppSort, Filter>,
    ) -> Result<Vec<App>, String> {
        let mut query = apps::table.select(App::as_select()).into_boxed();
        if let Some(name) = &page.filter().name {
            query = query.filter(apps::name.eq(name));
        }
        let mut db = pool.get().await.unwrap();
        page.load_async(&mut db, query).await.map_err(|error| error.to_string())
    }

    for server in databases::postgres() {
        let pool =
            Pool::<AsyncPgConnection>::builder(AsyncDieselConnectionManager::new(server.url))
                .max_size(1)
                .build()
                .unwrap();
        pool.get().await.unwrap().batch_execute(APPS).await.unwrap();
        let base =
            serve(axum::Router::new().route("/", axum::routing::get(list)).with_state(pool)).await;
        let first = get(format!("{base}/?name=b&sort=stars&limit=2")).await.json();
        let last = get(format!(
            "{base}/?name=b&sort=stars&cursor={}",
            first["next_cursor"].as_str().unwrap()
        ))
        .await;
        assert_eq!(last.body, r#"{"items":[{"id":6,"name":"b","stars":2}]}"#);
    }
}
