//! Seeded walks, each compared with the same SELECT under a plain `ORDER BY`.
//!
//! A seed draws a column, its rows and the server's settings. Each walk of that table draws the shape of
//! its SELECT, a sort and its direction, a page size, how many pages it asks for by number, whether it
//! goes on from the cursors of items, and what the handler does afterwards. It goes to the end and back, and must be whole or be refused.
//! `WALK_SEEDS=5000` runs more seeds, and `WALK_SEED=7` runs one.

mod columns;
mod handlers;
mod layers;

use std::{collections::HashSet, ops::Range};

use self::{
    columns::{Column, Kind},
    handlers::{AFTERWARDS, Afterwards},
    layers::Db,
};
use crate::support::databases;

const WALKS_PER_SEED: usize = 12;

/// The name of each sort, and its `ORDER BY`. Those that are `alone` are unique only if the values happen to be.
const SORTS: [(&str, &str); 9] = [
    ("up", "value ASC, id ASC"),
    ("down", "value DESC, id DESC"),
    ("mixed", "value DESC, id ASC"),
    ("alone", "value ASC"),
    ("up_last", "CASE WHEN value IS NULL THEN 1 ELSE 0 END, value ASC, id ASC"),
    ("up_first", "CASE WHEN value IS NULL THEN 0 ELSE 1 END, value ASC, id DESC"),
    ("down_last", "CASE WHEN value IS NULL THEN 1 ELSE 0 END, value DESC, id DESC"),
    ("down_first", "CASE WHEN value IS NULL THEN 0 ELSE 1 END, value DESC, id ASC"),
    ("alone_last", "CASE WHEN value IS NULL THEN 1 ELSE 0 END, value ASC"),
];

/// The causes for which a walk that is not plain may be refused.
const CAUSES: [&str; 5] = [
    "the sort key is not unique",
    "merges several fetches",
    "`Batch::map`",
    "`Batch::retain`",
    "Sort the merged items",
];

#[derive(Debug)]
pub struct Walk {
    /// It gives the columns `value` and `id`. The view `shaped` is the same.
    select: String,
    /// What the row's field is read from.
    shown: &'static str,
    /// It keeps a statement from being taken for that of an earlier table.
    tag: String,
    sort: (&'static str, &'static str),
    is_reversed: bool,
    limit: usize,
    /// How many pages it asks for by their numbers, before it goes on by cursors. With 0 the list has no numbers.
    numbered: usize,
    /// Whether sqlx gets a finished query, and no closure.
    is_finished: bool,
    afterwards: Afterwards,
    /// For the handler's choices.
    seed: u64,
}

/// A page's ids, and its cursors onward and back.
type Step = (Vec<i64>, [Option<String>; 2]);

/// The ids on the way to the end, and those on the way back, both in the order of the sort.
async fn there_and_back(
    mut page_at: impl AsyncFnMut(&str) -> Result<Step, String>,
) -> Result<[Vec<i64>; 2], String> {
    let (mut page, mut seen) = (page_at("").await?, HashSet::new());
    let mut walks = [Vec::new(), Vec::new()];
    for (way, ids) in walks.iter_mut().enumerate() {
        ids.clone_from(&page.0);
        while let Some(cursor) = page.1[way].clone() {
            if !seen.insert(cursor.clone()) {
                return Err(format!("the walk never ends: {ids:?}"));
            }
            page = page_at(&cursor).await?;
            let at = if way == 0 { ids.len() } else { 0 };
            ids.splice(at..at, page.0.clone());
        }
    }
    Ok(walks)
}

fn seeds() -> Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    number("WALK_SEED").map_or(0..number("WALK_SEEDS").unwrap_or(40), |seed| seed..seed + 1)
}

fn draw_select(column: &Column, rng: &mut fastrand::Rng) -> String {
    let (aggregate, computed) =
        (rng.choice(column.aggregates).unwrap(), rng.choice(column.computed).unwrap());
    let (v, all) = (column.plain, rng.choice(["", "ALL"]).unwrap());
    match rng.u8(..11) {
        0 => format!("SELECT {v} AS value, id FROM t"),
        1 => format!("SELECT {v} AS value, link.id FROM link LEFT JOIN t ON t.id = link.t_id"),
        2 => format!("SELECT {v} AS value, id FROM t UNION {all} SELECT {v}, id FROM other"),
        3 => format!("SELECT {aggregate} AS value, g AS id FROM t GROUP BY g"),
        4 => {
            let windowed = aggregate.replace("(v)", "(v) OVER (PARTITION BY g)");
            format!("SELECT {windowed} AS value, id FROM t")
        }
        5 => format!("SELECT {v} AS value, min(id) AS id FROM t GROUP BY v"),
        6 => format!("SELECT {v} AS value, min(id) OVER (PARTITION BY id) AS id FROM t"),
        7 => format!(
            "SELECT (SELECT {aggregate} FROM t WHERE t.g = link.t_id) AS value, id FROM link"
        ),
        8 => format!("SELECT {v} AS value, id FROM t WHERE id > 1"),
        9 => format!(
            "SELECT {v} AS value, id, (SELECT max(t_id) FROM link WHERE t_id = g) AS other FROM t"
        ),
        _ => format!("SELECT {computed} AS value, id FROM t"),
    }
}

/// The statements that make the tables `t`, `other` and `link`.
fn draw_tables(column: &Column, rng: &mut fastrand::Rng) -> String {
    let (has_nulls, has_ties) = (rng.bool(), rng.u8(..3) > 0);
    let mut sql = "DROP VIEW IF EXISTS shaped;".to_owned();
    let mut unused: Vec<&str> = column.values.split("; ").collect();
    rng.shuffle(&mut unused);
    for (table, ty, first_id) in [("t", column.ty, 1), ("other", column.other_ty, 31)] {
        let count = if has_ties { rng.i64(6..14) } else { (unused.len() as i64 + 1) / 2 };
        let mut ids: Vec<i64> = (first_id..first_id + count).collect();
        rng.shuffle(&mut ids);
        let rows = ids.iter().map(|id| {
            let value = match has_ties {
                true if has_nulls && rng.u8(..5) == 0 => "NULL",
                true => rng.choice(&unused).unwrap(),
                false => unused.pop().unwrap(),
            };
            format!("({id}, {value}, {})", rng.i64(1..7))
        });
        let rows = rows.collect::<Vec<_>>().join(", ");
        sql += &format!(
            "DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (id bigint PRIMARY KEY, v {ty}, g bigint NOT NULL); \
             INSERT INTO {table} VALUES {rows};"
        );
        if rng.bool() {
            sql += &format!("CREATE INDEX {table}_by_v ON {table} (v, id);");
        }
    }
    let links: Vec<String> = (1..12).map(|id| format!("({id}, {})", rng.i64(1..9))).collect();
    sql + "DROP TABLE IF EXISTS link; CREATE TABLE link (id bigint PRIMARY KEY, t_id bigint); INSERT INTO link VALUES "
        + &links.join(", ")
}

#[derive(Debug, Default)]
struct Tally {
    plain: usize,
    others_whole: usize,
    refused: usize,
    /// The manual lists these under what cannot be noticed.
    skipped: usize,
}

/// `settings` has the values of each setting of the server.
async fn check(name: &str, mut db: Db, columns: &[Column], settings: &[&[&str]]) {
    let (mut tally, mut wrong) = (Tally::default(), Vec::new());
    for seed in seeds() {
        let mut rng = fastrand::Rng::with_seed(twox_hash::XxHash3_64::oneshot_with_seed(
            seed,
            name.as_bytes(),
        ));
        let column = &columns[seed as usize % columns.len()];
        let settings: Vec<&str> = settings.iter().map(|all| *rng.choice(*all).unwrap()).collect();
        let setup = format!("{}; {}", settings.join("; "), draw_tables(column, &mut rng));
        db.run(&setup).await;
        for number in 0..WALKS_PER_SEED {
            let walk = Walk {
                select: draw_select(column, &mut rng),
                shown: if column.kind == Kind::Mixed { "CAST(value AS text)" } else { "value" },
                tag: format!("/* {seed} {number} */"),
                sort: rng.choice(SORTS).unwrap(),
                is_reversed: rng.u8(..3) == 0,
                limit: rng.usize(1..6),
                numbered: rng.choice([0, 0, 0, 0, 0, 0, 2, usize::MAX]).unwrap(),
                is_finished: rng.bool(),
                afterwards: rng.choice(AFTERWARDS).unwrap(),
                seed: rng.u64(..),
            };
            db.make_view(&walk).await;
            let Some(outcome) = handlers::walk(column, &mut db, &walk).await else {
                tally.skipped += 1;
                continue;
            };
            let is_allowed = |error: &str| match outcome.is_plain {
                true => column.refusal.is_some_and(|cause| error.contains(cause)),
                false => CAUSES.iter().chain(&column.refusal).any(|cause| error.contains(cause)),
            };
            match &outcome.walks {
                Ok(walks) if *walks != [&*outcome.expected; 2] => {}
                Err(error) if !is_allowed(error) => {}
                result => {
                    *match result {
                        Ok(_) if outcome.is_plain => &mut tally.plain,
                        Ok(_) => &mut tally.others_whole,
                        Err(_) => &mut tally.refused,
                    } += 1;
                    continue;
                }
            }
            wrong.push(format!("seed {seed}: {}\n{walk:?}\n{outcome:?}\n{setup}", column.ty));
        }
    }
    println!("{name}: {tally:?}");
    assert!(wrong.is_empty(), "{} are wrong:\n\n{}", wrong.len(), wrong.join("\n\n"));
    // Most walks are plain, and the others must not all be harmless.
    let count = seeds().count() * WALKS_PER_SEED;
    assert!(count < 100 || tally.plain > count / 3 && tally.refused > count / 10, "{tally:?}");
}

#[tokio::test]
async fn on_postgres() {
    for server in databases::postgres() {
        for layer in ["sqlx", "sea-orm", "diesel", "diesel-async", "sqlx 0.8", "tokio-postgres"] {
            let mut db = Db::postgres(layer, &server.new_database().await).await;
            db.run(columns::POSTGRES_TYPES).await;
            let name = format!("{} through {layer}", server.name);
            check(&name, db, &columns::postgres(), columns::POSTGRES_SETTINGS).await;
        }
    }
}

#[tokio::test]
async fn on_mysql() {
    for server in databases::mysql() {
        let db = Db::mysql(&server.new_database().await).await;
        check(server.name, db, &columns::mysql(server.is_mysql()), columns::MYSQL_SETTINGS).await;
    }
}

#[tokio::test]
async fn on_sqlite() {
    for layer in ["sqlx", "sea-orm", "diesel", "diesel-async", "rusqlite"] {
        let (name, db) = (format!("SQLite through {layer}"), Db::sqlite(layer).await);
        check(&name, db, &columns::sqlite(), columns::SQLITE_SETTINGS).await;
    }
}
