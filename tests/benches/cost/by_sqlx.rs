//! `page.fetch` and `page.fetch_query`. The peer has its limit in the text, which lets PostgreSQL keep its plan.

use api_envelope::{PageRequest, paginated};
use sqlx::{FromRow, MySqlConnection, PgConnection, SqliteConnection, query_as};

use crate::{Bench, Group, Row, TARGET, Team, sorts};

const ROWS: &str = "SELECT id, t, name, body FROM cost_rows";
const GROUPS: &str = "SELECT g, count(*) AS n FROM cost_rows GROUP BY g";
const TEAMS: &str = "SELECT team, count(*) AS n FROM cost_rows GROUP BY team";

/// The peer's SQL, with the placeholders of each database. It has a row value where that finds its place in
/// an index, which on MySQL it does not.
struct Peer {
    is_mysql: bool,
}

impl Peer {
    /// The rows beyond two values. On MySQL the first is bound twice.
    fn beyond(&self, [first, second]: [&str; 2], [sign, next_sign]: [&str; 2]) -> String {
        match self.is_mysql {
            true => format!("({first} {sign} ? OR {first} = ? AND {second} {next_sign} ?)"),
            false if sign == next_sign => format!("({first}, {second}) {sign} ($1, $2)"),
            false => format!("({first} {sign} $1 OR {first} = $1 AND {second} {next_sign} $2)"),
        }
    }

    fn value(&self, number: usize) -> String {
        if self.is_mysql { "?".to_owned() } else { format!("${number}") }
    }
}

/// It is made once, as a constant is.
fn leak(sql: String) -> &'static str {
    format!("{sql} LIMIT 21").leak()
}

macro_rules! on {
    ($name:ident, $connection:ty, $is_mysql:literal, $text_goal:expr) => {
        pub fn $name(mut bench: Bench<$connection>) -> bool {
            let peer = Peer { is_mysql: $is_mysql };
            macro_rules! after {
                ($sql:expr, $first:expr, $second:expr) => {{
                    let query = query_as($sql).bind($first);
                    if $is_mysql { query.bind($first) } else { query }.bind($second)
                }};
            }
            macro_rules! list {
                ($key:ty, $item:ty, $select:expr, $sort:meta, $columns:meta) => {{
                    #[paginated($sort, $columns)]
                    async fn list(
                        db: &mut $connection,
                        page: PageRequest<$key>,
                    ) -> sqlx::Result<Vec<$item>> {
                        page.fetch(db, |sql| _ = sql.push($select)).await
                    }
                    list
                }};
            }
            let by_t = |sign: &str| peer.beyond(["t", "id"], [sign; 2]);

            let sql = leak(format!("{ROWS} WHERE {} ORDER BY t, id", by_t(">")));
            let ours =
                list!((i64, i64), Row, ROWS, sort(1 = asc, 0 = asc), columns(0 = "id", 1 = "t"));
            bench.row(sorts::UP, TARGET, ours, async |db, last| {
                after!(sql, last.1, last.0).fetch_all(db).await
            });

            let sql = leak(format!("{ROWS} WHERE {} ORDER BY t DESC, id DESC", by_t("<")));
            let ours =
                list!((i64, i64), Row, ROWS, sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"));
            bench.row(sorts::DOWN, TARGET, ours, async |db, last| {
                after!(sql, last.1, last.0).fetch_all(db).await
            });

            #[paginated(sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"))]
            async fn owned(
                db: &mut $connection,
                page: PageRequest<(i64, i64)>,
            ) -> sqlx::Result<Vec<Row>> {
                page.fetch(db, |sql| _ = sql.push(ROWS).push(" WHERE owner = ").push_bind(1_i64))
                    .await
            }
            let sql = leak(format!(
                "{ROWS} WHERE {} AND owner = {} ORDER BY t DESC, id DESC",
                by_t("<"),
                peer.value(3)
            ));
            bench.row(sorts::FILTERED, TARGET, owned, async |db, last| {
                after!(sql, last.1, last.0).bind(1_i64).fetch_all(db).await
            });

            let sql = leak(format!("{ROWS} WHERE name > {} ORDER BY name", peer.value(1)));
            let ours = list!(String, Row, ROWS, sort(2 = asc), columns(2 = "name"));
            bench.row(sorts::TEXT, $text_goal, ours, async |db, last| {
                query_as(sql).bind(&last.2).fetch_all(db).await
            });

            let sql = leak(format!(
                "{GROUPS} HAVING {} ORDER BY n, g",
                peer.beyond(["count(*)", "g"], [">", ">"])
            ));
            let ours =
                list!((i64, i64), Group, GROUPS, sort(1 = asc, 0 = asc), columns(0 = "g", 1 = "n"));
            bench.row(sorts::COUNT, TARGET, ours, async |db, last| {
                after!(sql, last.1, last.0).fetch_all(db).await
            });

            let sql = leak(format!(
                "{GROUPS} HAVING {} ORDER BY n DESC, g",
                peer.beyond(["count(*)", "g"], ["<", ">"])
            ));
            let ours = list!(
                (i64, i64),
                Group,
                GROUPS,
                sort(1 = desc, 0 = asc),
                columns(0 = "g", 1 = "n")
            );
            bench.row(sorts::MIXED, TARGET, ours, async |db, last| {
                after!(sql, last.1, last.0).fetch_all(db).await
            });

            let sql = leak(format!(
                "{TEAMS} HAVING {} ORDER BY n DESC, team",
                peer.beyond(["count(*)", "team"], ["<", ">"])
            ));
            let ours = list!(
                (i64, String),
                Team,
                TEAMS,
                sort(1 = desc, 0 = asc),
                columns(0 = "team", 1 = "n")
            );
            bench.row(sorts::TEAMS, TARGET, ours, async |db, last| {
                after!(sql, last.1, &last.0).fetch_all(db).await
            });

            // A query macro makes what `try_map` does, but it needs a database to compile.
            const OWNED: &str = match $is_mysql {
                true => "SELECT id, t, name, body FROM cost_rows WHERE owner = ?",
                false => "SELECT id, t, name, body FROM cost_rows WHERE owner = $1",
            };
            macro_rules! finished {
                ($key:ty, $query:expr, $sort:meta, $columns:meta) => {{
                    #[paginated($sort, $columns)]
                    async fn list(
                        db: &mut $connection,
                        page: PageRequest<$key>,
                    ) -> sqlx::Result<Vec<Row>> {
                        page.fetch_query(db, $query).await
                    }
                    list
                }};
            }
            macro_rules! mapped {
                ($select:expr) => {
                    sqlx::query($select).bind(1_i64).try_map(|row| Row::from_row(&row))
                };
            }
            let ours = finished!(
                (i64, i64),
                query_as(OWNED).bind(1_i64),
                sort(1 = desc, 0 = desc),
                columns(0 = "id", 1 = "t")
            );
            bench.beside_fetch(sorts::QUERY_AS, ours, owned);
            let ours = finished!(
                (i64, i64),
                mapped!(OWNED),
                sort(1 = desc, 0 = desc),
                columns(0 = "id", 1 = "t")
            );
            bench.beside_fetch(sorts::MAPPED, ours, owned);

            // No index begins with this filter, so each database reads that of the names.
            const NAMED: &str = match $is_mysql {
                true => "SELECT id, t, name, body FROM cost_rows WHERE g <> ?",
                false => "SELECT id, t, name, body FROM cost_rows WHERE g <> $1",
            };
            #[paginated(sort(2 = asc), columns(2 = "name"))]
            async fn named(
                db: &mut $connection,
                page: PageRequest<String>,
            ) -> sqlx::Result<Vec<Row>> {
                page.fetch(db, |sql| _ = sql.push(ROWS).push(" WHERE g <> ").push_bind(1_i64)).await
            }
            let ours = finished!(String, mapped!(NAMED), sort(2 = asc), columns(2 = "name"));
            bench.beside_fetch(sorts::MAPPED_TEXT, ours, named);
            bench.holds
        }
    };
}

on!(postgres, PgConnection, false, TARGET);
// MySQL plans the three lookups that check a text for each page.
on!(mysql, MySqlConnection, true, TARGET.regression_bound(2.0));
on!(sqlite, SqliteConnection, false, TARGET);
