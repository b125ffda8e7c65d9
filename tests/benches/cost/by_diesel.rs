//! `page.load`. The peer is the same typed query, with a condition, an order and a limit of its own. diesel
//! has no row values, and does not keep a statement that has SQL text in it, so the peer writes an `OR`.

use api_envelope::{PageRequest, paginated};
use diesel::{dsl::count_star, prelude::*};

use self::cost_rows::dsl::{body, cost_rows as all, g, id, name, owner, t, team};
use crate::{Bench, Group, Row, TARGET, Team, sorts, support::Goal};

diesel::table! {
    cost_rows { id -> BigInt, t -> BigInt, name -> Text, owner -> BigInt, g -> BigInt, team -> Text, body -> Text }
}

macro_rules! on {
    // The column of `count_star()` has another name on each database.
    ($function:ident, $connection:ty, $count:literal, $indexed:expr) => {
        pub fn $function(server: &str, url: &str) -> anyhow::Result<bool> {
            let mut bench = Bench::new(server, "diesel", <$connection>::establish(url)?);
            macro_rules! row {
                ($name:expr, $key:ty, $item:ty, $sort:meta, $columns:meta, $select:expr, |$query:ident, $last:ident| $peer:expr) => {{
                    #[paginated($sort, $columns)]
                    async fn list(db: &mut $connection, page: PageRequest<$key>) -> QueryResult<Vec<$item>> {
                        page.load(db, $select)
                    }
                    let goal: Goal = if $name.contains("count") { TARGET } else { $indexed };
                    bench.row($name, goal, list, async |db, $last| {
                        let $query = $select;
                        $peer.limit(21).load(db)
                    });
                }};
            }
            row!(sorts::UP, (i64, i64), Row, sort(1 = asc, 0 = asc), columns(0 = "id", 1 = "t"),
                all.select((id, t, name, body)),
                |query, last| query.filter(t.ge(last.1).and(t.gt(last.1).or(id.gt(last.0)))).order((t, id)));
            row!(sorts::DOWN, (i64, i64), Row, sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"),
                all.select((id, t, name, body)),
                |query, last| query.filter(t.le(last.1).and(t.lt(last.1).or(id.lt(last.0)))).order((t.desc(), id.desc())));
            row!(sorts::FILTERED, (i64, i64), Row, sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"),
                all.select((id, t, name, body)).filter(owner.eq(1)),
                |query, last| query.filter(t.le(last.1).and(t.lt(last.1).or(id.lt(last.0)))).order((t.desc(), id.desc())));
            row!(sorts::TEXT, String, Row, sort(2 = asc), columns(2 = "name"),
                all.select((id, t, name, body)),
                |query, last| query.filter(name.gt(&last.2)).order(name));
            row!(sorts::COUNT, (i64, i64), Group, sort(1 = asc, 0 = asc), columns(0 = "g", 1 = $count),
                all.group_by(g).select((g, count_star())),
                |query, last| query.having(count_star().gt(last.1).or(count_star().eq(last.1).and(g.gt(last.0))))
                    .order((count_star(), g)));
            row!(sorts::MIXED, (i64, i64), Group, sort(1 = desc, 0 = asc), columns(0 = "g", 1 = $count),
                all.group_by(g).select((g, count_star())),
                |query, last| query.having(count_star().lt(last.1).or(count_star().eq(last.1).and(g.gt(last.0))))
                    .order((count_star().desc(), g)));
            row!(sorts::TEAMS, (i64, String), Team, sort(1 = desc, 0 = asc), columns(0 = "team", 1 = $count),
                all.group_by(team).select((team, count_star())),
                |query, last| query.having(count_star().lt(last.1).or(count_star().eq(last.1).and(team.gt(&last.0))))
                    .order((count_star().desc(), team)));
            Ok(bench.holds)
        }
    };
}

on!(postgres, PgConnection, "count", TARGET);
// The peer runs in this thread and takes about 10 µs, so the column that holds each row's position weighs more.
on!(sqlite, SqliteConnection, "COUNT(*)", TARGET.regression_bound(4.0));
