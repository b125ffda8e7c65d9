//! A walk of any column gives the rows of a plain `ORDER BY`, or else an error that says why not.

mod mysql;
mod orms;
mod outside;
mod postgres;
mod sqlite;

use std::collections::HashSet;

use api_envelope::{Page, PageKey, PageRequest, paginated};
use futures_util::future::LocalBoxFuture;

const ROUNDS: u64 = 10;

/// One kind of column.
pub struct Case {
    /// `{n}` is a length.
    pub column: &'static str,
    /// What is selected and sorted by.
    pub select: &'static str,
    pub values: Vec<String>,
    /// A part of the cause, if a walk may be refused.
    pub refusal: Option<&'static str>,
    /// Whether the database's plain `ORDER BY` is right.
    has_order: bool,
    /// Whether the server under test has such a column.
    pub exists: bool,
    /// SQL before and after the table is filled.
    pub around: [&'static str; 2],
}

/// `values` are SQL, separated by `; `.
pub fn case(column: &'static str, values: &str) -> Case {
    let values = values.split("; ").map(str::to_owned).collect();
    Case {
        column,
        select: "v",
        values,
        refusal: None,
        has_order: true,
        exists: true,
        around: [""; 2],
    }
}

impl Case {
    pub fn select(self, select: &'static str) -> Self {
        Self { select, ..self }
    }

    pub fn or_refused(self, cause: &'static str) -> Self {
        Self { refusal: Some(cause), ..self.in_any_order() }
    }

    pub fn only_if(self, exists: bool) -> Self {
        Self { exists, ..self }
    }

    pub fn in_any_order(self) -> Self {
        Self { has_order: false, ..self }
    }
}

/// A time whose cursor keeps only milliseconds.
#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Millis(#[serde(with = "chrono::serde::ts_milliseconds")] chrono::DateTime<chrono::Utc>);

/// Gives a type of sqlx's the traits of a key. The cursor's copy is a default, and of no use.
macro_rules! opaque {
    ($name:ident: $type:ty = $default:expr) => {
        #[derive(Clone, PartialEq, sqlx::Type)]
        #[sqlx(transparent, no_pg_array)]
        struct $name($type);

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_unit()
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <()>::deserialize(deserializer).map(|()| Self($default))
            }
        }
    };
}
use opaque;

/// What is drawn for one walk.
#[derive(Debug)]
pub struct Round {
    pub seed: u64,
    pub setup: String,
    pub select: String,
    pub order: &'static str,
    descending: bool,
    limit: usize,
    /// Whether the key is an `Option`. If not, NULL gives it some other row's value.
    pub is_optional: bool,
    /// The handler drops the ids that this divides.
    drops: i64,
    /// Whether the SELECT refers to a value that it has not bound.
    is_stealing: bool,
}

impl Round {
    pub fn draw(case: &Case, number: u64) -> Self {
        let seed = twox_hash::XxHash3_64::oneshot_with_seed(number, case.column.as_bytes());
        let mut rng = fastrand::Rng::with_seed(seed);
        let (is_nullable, descending) = (rng.bool(), rng.bool());
        let mut ids: Vec<i64> = (1..=rng.i64(8..20)).collect();
        rng.shuffle(&mut ids);
        let values = &case.values[..case.values.len() - usize::from(rng.u8(..4) == 0)];
        let rows = ids.iter().enumerate().map(|(at, id)| {
            match is_nullable && at > 0 && rng.u8(..4) == 0 {
                true => format!("({id}, NULL)"),
                false => format!("({id}, {})", rng.choice(values).unwrap()),
            }
        });
        let rows = rows.collect::<Vec<_>>().join(", ");
        let column = case.column.replace("{n}", rng.choice(["8", "26", "255"]).unwrap());
        let null = if is_nullable { "NULL" } else { "NOT NULL" };
        let can_index =
            !column.contains("text") && !column.contains("blob") && !column.contains("2000");
        let index = if rng.bool() && can_index { "CREATE INDEX by_v ON t (v, id);" } else { "" };
        let ([before, after], is_stealing) = (case.around, number == 0);
        Self {
            seed,
            setup: format!(
                "{before} DROP TABLE IF EXISTS t; CREATE TEMPORARY TABLE t (id bigint PRIMARY KEY, v {column} {null}); \
                 {index} INSERT INTO t VALUES {rows} {after}"
            ),
            select: format!("SELECT {} AS value, id FROM t", case.select),
            order: if descending { "value DESC, id ASC" } else { "value ASC, id ASC" },
            descending,
            limit: rng.usize(1..5),
            is_optional: rng.bool(),
            drops: rng.choice([2, 3, 99, 99, 99]).unwrap(),
            is_stealing,
        }
    }

    pub fn statement(&self, first_bind: &str) -> String {
        let stolen =
            if self.is_stealing { format!(" WHERE id > {first_bind}") } else { String::new() };
        self.select.clone() + &stolen
    }

    /// Walks to the end and back.
    pub async fn check<K: PageKey, Db>(
        &self,
        case: &Case,
        db: &mut Db,
        plain: &[i64],
        fetch: Fetch<'_, K, Db>,
    ) {
        let expected: Vec<i64> = plain.iter().copied().filter(|id| id % self.drops != 0).collect();
        let mut page_at = async |cursor: &str| {
            let page = format!("/?limit={}&cursor={cursor}", self.limit).parse().unwrap();
            let page = match self.descending {
                true => mixed(page, db, self.drops, fetch).await,
                false => ascending(page, db, self.drops, fetch).await,
            };
            page.map_err(|error| format!("{error:?}"))
        };
        match walk(&mut page_at).await {
            Ok(_) if self.is_stealing => panic!("a bind was taken: {self:#?}"),
            Ok(walks) if case.has_order => assert_eq!(walks, [&*expected; 2], "{self:#?}"),
            Ok(walks) => {
                let sorted = |mut ids: Vec<i64>| (ids.sort(), ids).1;
                assert_eq!(walks.map(sorted), [&*sorted(expected); 2], "{self:#?}");
            }
            Err(error) => {
                let is_about_binds = error.contains("has no value for its");
                let is_allowed = case.refusal.is_some_and(|cause| error.contains(cause));
                assert!(
                    if self.is_stealing { is_about_binds } else { is_allowed },
                    "{error} {self:#?}"
                );
            }
        }
    }
}

type Request<K> = PageRequest<(K, i64)>;
type Rows<K> = sqlx::Result<Vec<(K, i64)>>;
pub type Fetch<'f, K, Db> =
    &'f dyn for<'a> Fn(&'a Request<K>, &'a mut Db) -> LocalBoxFuture<'a, Rows<K>>;

#[paginated(sort(0 = asc, 1 = asc), columns(0 = "value", 1 = "id"), backward)]
async fn ascending<K: PageKey, Db>(
    page: Request<K>,
    db: &mut Db,
    drops: i64,
    fetch: Fetch<'_, K, Db>,
) -> Rows<K> {
    Ok(fetch(&page, db).await?.into_iter().filter(|row| row.1 % drops != 0).collect())
}

#[paginated(sort(0 = desc, 1 = asc), columns(0 = "value", 1 = "id"), backward)]
async fn mixed<K: PageKey, Db>(
    page: Request<K>,
    db: &mut Db,
    drops: i64,
    fetch: Fetch<'_, K, Db>,
) -> Rows<K> {
    Ok(fetch(&page, db).await?.into_iter().filter(|row| row.1 % drops != 0).collect())
}

/// The ids on the way there, and those on the way back, both in the order of the sort.
async fn walk<K>(
    page_at: &mut impl AsyncFnMut(&str) -> Result<Page<(K, i64)>, String>,
) -> Result<[Vec<i64>; 2], String> {
    let ids = |page: &Page<(K, i64)>| page.items().iter().map(|row| row.1).collect::<Vec<_>>();
    let (mut page, mut cursors) = (page_at("").await?, HashSet::new());
    let mut there = ids(&page);
    while let Some(cursor) = page.next_cursor() {
        assert!(cursors.insert(cursor.to_owned()), "the walk never ends");
        page = page_at(cursor).await?;
        there.extend(ids(&page));
    }
    let mut back = ids(&page);
    while let Some(cursor) = page.prev_cursor() {
        assert!(cursors.insert(cursor.to_owned()), "the walk back never ends");
        page = page_at(cursor).await?;
        back.splice(..0, ids(&page));
    }
    Ok([there, back])
}

/// Checks each case with its Rust type, as it is and in an `Option`.
macro_rules! walk_all {
    ($db:ident: $connection:ty, $server:ident, $first_bind:literal; $($type:ty => [$($case:expr),* $(,)?],)*) => {$(
        Box::pin(async {
            use sqlx::AssertSqlSafe as Sql;
            for case in [$($case),*].into_iter().filter(|case| case.exists) {
                println!("{} of {}", case.select, case.column);
                for round in (0..super::ROUNDS).map(|number| super::Round::draw(&case, number)) {
                    let context = format!("{} {round:#?}", round.seed);
                    sqlx::raw_sql(Sql($server.private_tables(&round.setup))).execute(&mut $db).await.expect(&context);
                    sqlx::Connection::clear_cached_statements(&mut $db).await.unwrap();
                    let plain = format!("SELECT id FROM ({}) AS s ORDER BY {}", round.select, round.order);
                    let plain: Vec<i64> = sqlx::query_scalar(Sql(plain)).fetch_all(&mut $db).await.unwrap();
                    let all: Vec<(Option<$type>, i64)> =
                        sqlx::query_as(Sql(round.select.clone())).fetch_all(&mut $db).await.expect(&context);
                    let select = round.statement($first_bind);
                    match all.into_iter().find_map(|row| row.0).filter(|_| !round.is_optional) {
                        None => round.check::<Option<$type>, $connection>(&case, &mut $db, &plain, &|page, db| {
                            let select = select.clone();
                            Box::pin(page.fetch(db, move |sql| _ = sql.push(&select)))
                        }).await,
                        Some(other) => round.check::<$type, $connection>(&case, &mut $db, &plain, &|page, db| {
                            let (select, other) = (select.clone(), Clone::clone(&other));
                            Box::pin(async move {
                                let rows: Vec<(Option<$type>, i64)> = page.fetch(db, |sql| _ = sql.push(&select)).await?;
                                Ok(rows.into_iter().map(|(value, id)| (value.unwrap_or(Clone::clone(&other)), id)).collect())
                            })
                        }).await,
                    }
                }
            }
        }).await;
    )*};
}
use walk_all;

const WORDS: &str = "'a'; 'A'; 'á'; 'b'; 'B'; 'a '; ''; 'ab'; 'ß'; 'ss'; '10'; '9'";
const UUIDS: &str = "'00000000-0000-1000-8000-000000000002'; 'ffffffff-0000-1000-8000-000000000001'; \
                     '0000000a-0000-4000-8000-00000000000a'";
const MOMENTS: &str = "'2026-10-25 00:30:00.000001'; '2026-10-25 00:30:00.000002'; '2026-10-25 01:30:00.000001'; \
                       '2026-10-25 02:15:00'; '2026-10-25 02:30:00'; '1999-12-31 23:59:59.999999'";
const DATES: &str = "'2026-01-01'; '1999-12-31'; '2026-01-02'";
const TIMES: &str = "'00:00:00'; '12:00:00.000001'; '12:00:00.000002'; '23:59:59'";
const FLOATS: &str = "0.1; 0.2; 0.30000000000000004; 0.3; -1e30; 0; 16777217";
/// Too many digits for `rust_decimal`, which rounds them.
const DECIMALS: &str = "12345678901234.000000000000000001; 12345678901234.000000000000000002; -1.5; 0; \
                        12345678901234.999999999999999999; 1.10";

/// They differ only after a thousand characters.
fn long_words() -> String {
    ["a", "B", "b", "c"].map(|end| format!("'{}{end}'", "x".repeat(1000))).join("; ")
}
