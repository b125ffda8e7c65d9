use sea_orm::{
    ColumnTrait, ConnectOptions, ConnectionTrait, Database, DatabaseConnection, DbErr, EntityTrait,
    QueryFilter, QuerySelect, Statement, TransactionTrait, sea_query::Expr,
};

use super::*;

mod app {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel, serde::Serialize)]
    #[sea_orm(table_name = "apps")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub stars: Option<i64>,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

mod event {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel, serde::Serialize)]
    #[sea_orm(table_name = "events")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub at: DateTimeUtc,
        pub local: DateTime,
        pub uid: Uuid,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(
            belongs_to = "super::app::Entity",
            from = "Column::Id",
            to = "super::app::Column::Id"
        )]
        App,
    }

    impl Related<super::app::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::App.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

async fn connect(server: &Server) -> DatabaseConnection {
    let db = Database::connect(ConnectOptions::new(&server.url).max_connections(1).to_owned())
        .await
        .unwrap();
    db.execute_unprepared(APPS).await.unwrap();
    db.execute_unprepared("CREATE TEMPORARY TABLE events (id bigint PRIMARY KEY, at timestamptz, local timestamp, uid uuid)").await.unwrap();
    for (id, at) in moments() {
        let model = event::Model {
            id,
            at,
            local: at.naive_utc(),
            uid: uuid::Uuid::from_u128(u128::MAX / id as u128),
        };
        event::Entity::insert(event::ActiveModel::from(model)).exec(&db).await.unwrap();
    }
    db
}

fn servers() -> impl Iterator<Item = Server> {
    databases::postgres().chain(databases::sqlite())
}

#[derive(Clone, Debug, PartialEq, Sort)]
#[sort(of = app::Model)]
enum AppSort {
    #[sort(by(id = desc))]
    Newest(i64),
    #[sort(by(name = asc, id = desc))]
    Name(String, i64),
    #[sort(by(stars = desc, name = asc, id = asc))]
    Stars(Option<i64>, String, i64),
}

#[paginated(sort_by = AppSort, backward)]
async fn apps(
    db: &impl ConnectionTrait,
    page: PageRequest<AppSort>,
) -> Result<Vec<app::Model>, DbErr> {
    page.all(
        db,
        app::Entity::find().filter(
            sea_orm::Condition::any().add(app::Column::Id.lt(4)).add(app::Column::Id.gt(4)),
        ),
    )
    .await
}

#[tokio::test]
async fn each_sort_walks_in_a_transaction() {
    for server in servers() {
        let db = connect(&server).await;
        let db = db.begin().await.unwrap();
        for (sort, order) in ORDERS {
            let plain = Statement::from_string(
                db.get_database_backend(),
                format!("SELECT id FROM apps WHERE id <> 4 ORDER BY {order}"),
            );
            let plain: Vec<i64> = db
                .query_all_raw(plain)
                .await
                .unwrap()
                .iter()
                .map(|row| row.try_get_by_index(0).unwrap())
                .collect();
            let walked =
                assert_walk(&format!("/?sort={sort}"), async |page| apps(&db, page).await).await;
            assert_eq!(walked.iter().map(|app| app.id).collect::<Vec<_>>(), plain, "{sort}");
        }
    }
}

#[tokio::test]
async fn a_pair_of_models_and_json_are_items_too() {
    type Pair = (event::Model, Option<app::Model>);

    #[paginated(sort(0.id = asc), columns(0.id = "A_id"))]
    async fn pairs(db: &DatabaseConnection, page: PageRequest<i64>) -> Result<Vec<Pair>, DbErr> {
        page.all(db, event::Entity::find().find_also_related(app::Entity)).await
    }

    fn id_of(row: &serde_json::Value) -> i64 {
        row["id"].as_i64().unwrap()
    }

    #[paginated(key = id_of)]
    async fn json(
        db: &DatabaseConnection,
        page: PageRequest<i64>,
    ) -> Result<Vec<serde_json::Value>, DbErr> {
        page.all(db, app::Entity::find().select_only().column(app::Column::Id).into_json()).await
    }

    for server in servers() {
        let db = connect(&server).await;
        let all = assert_walk("/", async |page| pairs(&db, page).await).await;
        assert_eq!(
            all.iter().map(|pair| &*pair.1.as_ref().unwrap().name).collect::<String>(),
            "babacb"
        );
        assert_eq!(
            assert_walk("/", async |page| json(&db, page).await).await[0],
            serde_json::json!({"id": 8})
        );
    }
}

#[tokio::test]
async fn tokens_of_times_and_uuids_bind_as_sea_orm_stores_them() {
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "value", 1 = "id"), read_cursor = read_token, write_cursor = write_token)]
    async fn by<T: api_envelope::PageKey + sea_orm::TryGetable + 'static>(
        db: &DatabaseConnection,
        column: event::Column,
        page: PageRequest<(T, i64)>,
    ) -> Result<Vec<(T, i64)>, DbErr> {
        page.all(
            db,
            event::Entity::find()
                .select_only()
                .column_as(column, "value")
                .column(event::Column::Id)
                .into_tuple(),
        )
        .await
    }

    for server in servers() {
        let db = connect(&server).await;
        assert_eq!(
            walk_by_tokens!(|page| by::<DateTime<Utc>>(&db, event::Column::At, page).await),
            [1, 2, 6, 4, 3, 5]
        );
        assert_eq!(
            walk_by_tokens!(|page| by::<NaiveDateTime>(&db, event::Column::Local, page).await),
            [1, 2, 6, 4, 3, 5]
        );
        assert_eq!(
            walk_by_tokens!(|page| by::<uuid::Uuid>(&db, event::Column::Uid, page).await),
            [6, 5, 4, 3, 2, 1]
        );
    }
}

#[tokio::test]
async fn tokens_of_other_types_bind_as_they_are_stored() {
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "value", 1 = "id"), read_cursor = read_token, write_cursor = write_token)]
    async fn by<T: api_envelope::PageKey + sea_orm::TryGetable + 'static>(
        db: &DatabaseConnection,
        value: &'static str,
        page: PageRequest<(T, i64)>,
    ) -> Result<Vec<(T, i64)>, DbErr> {
        let rows = event::Entity::find().select_only().expr_as(Expr::cust(value), "value");
        page.all(db, rows.column(event::Column::Id).into_tuple()).await
    }

    for server in servers() {
        let (db, is_postgres) = (connect(&server).await, server.name != "SQLite");
        macro_rules! walks {
            ($($type:ty: $postgres:literal, $sqlite:literal => $ids:expr;)*) => {$(
                let value = if is_postgres { $postgres } else { $sqlite };
                assert_eq!(walk_by_tokens!(|page| by::<$type>(&db, value, page).await), $ids, "{value}");
            )*};
        }
        walks! {
            bool: "id < 3", "id < 3" => [3, 4, 5, 6, 1, 2];
            f32: "CAST(id % 3 * 0.1 AS real)", "id % 3 * 0.5" => [3, 6, 1, 4, 2, 5];
            f64: "CAST(id % 3 * 1e-7 AS float8)", "id % 3 * 0.1" => [3, 6, 1, 4, 2, 5];
            String: "CAST(12 - id AS text)", "CAST(12 - id AS text)" => [2, 1, 6, 5, 4, 3];
            Vec<u8>: "int8send(id % 3)", "CAST(id % 3 AS blob)" => [3, 6, 1, 4, 2, 5];
            rust_decimal::Decimal: "id % 3 * 0.50", "id % 3 * 0.5" => [3, 6, 1, 4, 2, 5];
        }
        let ids = walk_by_tokens!(|page| by::<Option<i64>>(&db, "NULLIF(id % 3, 0)", page).await);
        assert_eq!(ids, if is_postgres { [1, 4, 2, 5, 3, 6] } else { [3, 6, 1, 4, 2, 5] });
    }
}

#[tokio::test]
async fn a_walk_goes_on_after_a_move_from_one_data_layer_to_another() {
    #[paginated(sort(1 = asc, 0 = desc), columns(0 = "id", 1 = "name"))]
    async fn names(
        db: &DatabaseConnection,
        by_sqlx: bool,
        page: PageRequest<(String, i64)>,
    ) -> Result<Vec<(i64, String)>, DbErr> {
        if by_sqlx {
            return Ok(page
                .fetch(db.get_postgres_connection_pool(), |sql| {
                    _ = sql.push("SELECT id, name FROM apps")
                })
                .await
                .unwrap());
        }
        page.all(db, app::Entity::find().into_tuple()).await
    }

    for server in databases::postgres() {
        let (db, mut by_sqlx) = (connect(&server).await, false);
        let all =
            assert_walk("/", async |page| names(&db, (by_sqlx ^= true, by_sqlx).1, page).await)
                .await;
        assert_eq!(all.iter().map(|row| row.0).collect::<Vec<_>>(), [7, 4, 2, 6, 3, 1, 8, 5]);
    }
}

#[tokio::test]
async fn a_type_that_no_cursor_holds_is_refused() {
    #[paginated(sort(1 = asc, 0 = asc), columns(0 = "id", 1 = "list"))]
    async fn lists(
        db: &DatabaseConnection,
        page: PageRequest<(Vec<i64>, i64)>,
    ) -> Result<Vec<(i64, Vec<i64>)>, DbErr> {
        page.all(
            db,
            app::Entity::find()
                .select_only()
                .column(app::Column::Id)
                .expr_as(Expr::cust("ARRAY[id]"), "list")
                .into_tuple(),
        )
        .await
    }

    for server in databases::postgres() {
        let db = connect(&server).await;
        let first = lists(&db, "/?limit=1".parse().unwrap()).await.unwrap();
        let error =
            lists(&db, format!("/?cursor={}", first.next_cursor().unwrap()).parse().unwrap())
                .await
                .unwrap_err();
        assert!(error.to_string().contains("Cast it to text or a number"), "{error}");
    }
}

#[tokio::test]
async fn it_runs_in_a_handler() {
    #[paginated(max_limit = 1)]
    async fn newest(
        axum::extract::State(db): axum::extract::State<DatabaseConnection>,
        page: PageRequest<i64>,
    ) -> Result<Vec<app::Model>, String> {
        page.all(&db, app::Entity::find()).await.map_err(|error| error.to_string())
    }

    let app = axum::Router::new()
        .route("/", axum::routing::get(newest))
        .with_state(connect(&databases::sqlite().next().unwrap()).await);
    assert_eq!(
        get(serve(app.layer(Contract::default().layer())).await).await.json()["items"][0]["id"],
        8
    );
}
