//! What a handler does with the rows that it has fetched.

use api_envelope::{Batch, Contract, PageRequest, PageStyle, Sort, paginated};
use chrono::{NaiveDateTime, SubsecRound};

use super::{
    Walk,
    columns::{Column, Kind},
    layers::{self, Db, readers, tokio_readers},
    there_and_back,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Afterwards {
    Nothing,
    /// It drops and rounds with `Batch`.
    Map,
    Round,
    Drop,
    /// It keeps no more rows than the page holds.
    Cut,
    /// It sorts the rows of two fetches together.
    MergeFetches,
    /// It sorts in items that it holds itself.
    MergeOwn,
    RoundAndDrop,
    RoundAndCut,
    RoundAndReverse,
    RoundAndMerge,
    Reverse,
    Rotate,
    /// It puts the rows of one fetch after those of another.
    Append,
    MergeAndDrop,
}
use Afterwards::*;

/// Those that are never a reason to refuse a walk come first.
pub const AFTERWARDS: [Afterwards; 18] = [
    Nothing,
    Nothing,
    Nothing,
    Map,
    Map,
    Round,
    Drop,
    Cut,
    MergeFetches,
    MergeOwn,
    RoundAndDrop,
    RoundAndCut,
    RoundAndReverse,
    RoundAndMerge,
    Reverse,
    Rotate,
    Append,
    MergeAndDrop,
];
const PLAIN: usize = 10;
const PLAIN_WITH_NUMBERS: usize = 6;

#[derive(Debug)]
pub struct Outcome {
    pub expected: Vec<i64>,
    pub walks: Result<[Vec<i64>; 2], String>,
    /// Whether the sort is unique and the handler does nothing that could lose a row.
    pub is_plain: bool,
}

impl Walk {
    fn rounds(&self) -> bool {
        [Round, RoundAndDrop, RoundAndCut, RoundAndReverse, RoundAndMerge]
            .contains(&self.afterwards)
    }

    /// Whether each page on the way to the end goes on from the cursor of one of its items. That needs the items to be
    /// in the order of the sort.
    fn goes_by_items(&self) -> bool {
        self.seed & 12 == 0 && self.numbered == 0 && !self.reorders()
    }

    fn reorders(&self) -> bool {
        [Reverse, RoundAndReverse, Rotate, Append].contains(&self.afterwards)
    }

    fn keeps(&self, id: i64) -> bool {
        ![Map, Drop, RoundAndDrop, MergeAndDrop].contains(&self.afterwards)
            || fastrand::Rng::with_seed(self.seed ^ id as u64).u8(..3) > 0
    }
}

macro_rules! kind {
    ($module:ident: $type:ty, $readers:ident!$arguments:tt, $round:expr) => {
        mod $module {
            use super::*;

            type Value = Option<$type>;
            type Request = PageRequest<Order>;

            #[derive(Clone, Debug)]
            struct Row {
                value: Value,
                id: i64,
            }

            #[derive(Clone, PartialEq, Sort)]
            #[sort(of = Row)]
            enum Order {
                #[sort(by(value = asc, id = asc), reversible)]
                Up(Value, i64),
                #[sort(by(value = desc, id = desc), reversible)]
                Down(Value, i64),
                #[sort(by(value = desc, id = asc), reversible)]
                Mixed(Value, i64),
                #[sort(by(value = asc), reversible)]
                Alone(Value),
                #[sort(by(value = asc_nulls_last, id = asc), reversible)]
                UpLast(Value, i64),
                #[sort(by(value = asc_nulls_first, id = desc), reversible)]
                UpFirst(Value, i64),
                #[sort(by(value = desc_nulls_last, id = desc), reversible)]
                DownLast(Value, i64),
                #[sort(by(value = desc_nulls_first, id = asc), reversible)]
                DownFirst(Value, i64),
                #[sort(by(value = asc_nulls_last), reversible)]
                AloneLast(Value),
            }

            $readers!$arguments;

            fn rows(pairs: Result<Vec<(Value, i64)>, impl ToString>) -> Result<Vec<Row>, String> {
                let row = |(value, id)| Row { value, id };
                Ok(pairs.map_err(|error| error.to_string())?.into_iter().map(row).collect())
            }

            fn rounded(row: &Row) -> Row {
                let round: fn(&$type) -> $type = $round;
                Row { value: row.value.as_ref().map(round), id: row.id }
            }

            /// `all` has every row in the order of the sort, for a handler that must sort as the database does.
            #[paginated(sort_by = Order, backward, max_offset = 1000)]
            async fn list(db: &mut Db, walk: &Walk, all: &[Row], page: Request) -> Result<Batch<Row>, String> {
                let place = |id: i64| {
                    let place = all.iter().position(|row| row.id == id).unwrap() as i64;
                    if page.is_backward() { -place } else { place }
                };
                let mut rows = match walk.afterwards {
                    MergeFetches | RoundAndMerge | Append | MergeAndDrop | MergeOwn => {
                        fetch(&page, db, walk, "id % 3 > 0").await?
                    }
                    _ => fetch(&page, db, walk, "1 = 1").await?,
                };
                match walk.afterwards {
                    Map => return Ok(Batch::new(rows).retain(|row| walk.keeps(row.id)).map(rounded)),
                    MergeFetches | RoundAndMerge | Append | MergeAndDrop => {
                        rows.extend(fetch(&page, db, walk, "id % 3 = 0").await?);
                    }
                    MergeOwn => {
                        let start = page.after().map(|key| match key {
                            Order::Up(_, id) | Order::Down(_, id) | Order::Mixed(_, id) => place(*id),
                            Order::UpLast(_, id) | Order::UpFirst(_, id) => place(*id),
                            Order::DownLast(_, id) | Order::DownFirst(_, id) => place(*id),
                            Order::Alone(value) | Order::AloneLast(value) => place(all.iter().find(|row| row.value == *value).unwrap().id),
                        });
                        rows.extend(all.iter().filter(|row| row.id % 3 == 0 && Some(place(row.id)) > start).cloned());
                    }
                    _ => {}
                }
                rows.retain(|row| walk.keeps(row.id));
                match walk.afterwards {
                    MergeFetches | RoundAndMerge | MergeAndDrop | MergeOwn => {
                        rows.sort_by_key(|row| place(row.id));
                        rows.truncate(page.fetch_limit());
                    }
                    Cut | RoundAndCut => rows.truncate(page.fetch_limit() - 1),
                    Reverse | RoundAndReverse => rows.reverse(),
                    Rotate if !rows.is_empty() => rows.rotate_left(1),
                    _ => {}
                }
                Ok(Batch::new(if walk.rounds() { rows.iter().map(rounded).collect() } else { rows }))
            }

            pub async fn walk(column: &Column, db: &mut Db, walk: &Walk) -> Option<Outcome> {
                let mut all = plain(db, walk, "1 = 1").await;
                if walk.is_reversed {
                    all.reverse();
                }
                let is_alone = walk.sort.0.starts_with("alone");
                let firsts = format!("id IN (SELECT min(id) FROM ({}) AS again GROUP BY value)", walk.select);
                let is_unique = !is_alone || plain(db, walk, &firsts).await.len() == all.len();

                // These are under "What cannot be noticed" in docs/databases.md.
                let looks_like_another = |row: &Row| {
                    let (own, mut others) = (rounded(row).value, all.iter().filter(|other| other.id != row.id));
                    others.any(|other| other.value == own || rounded(other).value == own)
                };
                let has_exact_key = column.has_exact_key;
                // A column whose key is not exact holds text.
                let has_certain_order = column.kind != Kind::Text
                    && has_exact_key
                    && all.iter().all(|row| row.value.is_some());
                let is_noticeable = match walk.afterwards {
                    Nothing | Map | Round => true,
                    RoundAndMerge | MergeAndDrop if !is_unique => false,
                    Append | MergeAndDrop => has_certain_order,
                    MergeOwn | MergeFetches | RoundAndMerge if column.refusal.is_some() => false,
                    MergeOwn | MergeFetches => has_exact_key && is_unique,
                    _ if !is_alone => true,
                    _ if walk.rounds() => has_exact_key && !all.iter().any(looks_like_another),
                    _ => has_exact_key,
                };
                if !is_noticeable {
                    return None;
                }

                let style = PageStyle::default();
                let contract = Contract::default().pages(if walk.numbered > 0 { style.page_param("page") } else { style });
                let (mut number, mut next) = (0, Some(String::new()));
                let mut walks = there_and_back(async |cursor: &str| {
                    number += 1;
                    let place = match number <= walk.numbered && next.as_deref() == Some(cursor) {
                        true => format!("page={number}"),
                        false => format!("cursor={cursor}"),
                    };
                    let sign = if walk.is_reversed { "-" } else { "" };
                    let target = format!("/?sort={sign}{}&limit={}&{place}", walk.sort.0, walk.limit);
                    let by_item = walk.goes_by_items() && next.is_some();
                    let request: Request = contract.page_request(&target).unwrap();
                    let page = Box::pin(list(db, walk, &all, if by_item { request.with_item_cursors() } else { request }));
                    let page = page.await.map_err(|error| format!("{error:?}"))?;
                    let mut ids: Vec<i64> = page.items().iter().map(|row| row.id).collect();
                    let mut cursors = [page.next_cursor(), page.prev_cursor()].map(|it| it.map(str::to_owned));
                    if by_item && cursors[0].is_some() && !ids.is_empty() {
                        ids.truncate(1 + (walk.seed >> 8).wrapping_add(number as u64) as usize % ids.len());
                        cursors[0] = Some(page.item_cursors().unwrap()[ids.len() - 1].clone());
                    }
                    next = next.take().and(cursors[0].clone());
                    Ok((ids, cursors))
                })
                .await;
                let mut expected: Vec<i64> = all.iter().map(|row| row.id).filter(|id| walk.keeps(*id)).collect();
                // A tie has no order, and a handler may choose the order within a page.
                if !is_unique || walk.reorders() {
                    walks.iter_mut().flatten().chain([&mut expected]).for_each(|ids| ids.sort());
                }
                let harmless = if walk.numbered > 0 || walk.goes_by_items() { PLAIN_WITH_NUMBERS } else { PLAIN };
                let is_plain = is_unique && AFTERWARDS[..harmless].contains(&walk.afterwards);
                Some(Outcome { expected, walks, is_plain })
            }
        }
    };
}

kind!(integer: i64, readers!(BigInt, Sqlite, Rusqlite, Tokio), |value| value / 10 * 10);
kind!(float: f64, readers!(Double, Sqlite, Rusqlite, Tokio), |value| value.round());
kind!(decimal: bigdecimal::BigDecimal, readers!(Numeric), |value| value.round(1));
kind!(short_decimal: rust_decimal::Decimal, tokio_readers!(), |value| value.round_dp(1));
kind!(time: NaiveDateTime, readers!(Timestamp, Sqlite, Rusqlite, Tokio), |value| value.trunc_subsecs(0));
kind!(text: String, readers!(Text, Sqlite, Rusqlite, Tokio), |value| value.to_lowercase());

/// `None` for a walk whose fault no check can see.
pub async fn walk(column: &Column, db: &mut Db, walk: &Walk) -> Option<Outcome> {
    match column.kind {
        Kind::Integer => Box::pin(integer::walk(column, db, walk)).await,
        Kind::Float => Box::pin(float::walk(column, db, walk)).await,
        Kind::Decimal if matches!(db, Db::Tokio(..)) => {
            Box::pin(short_decimal::walk(column, db, walk)).await
        }
        Kind::Decimal => Box::pin(decimal::walk(column, db, walk)).await,
        Kind::Time => Box::pin(time::walk(column, db, walk)).await,
        Kind::Text | Kind::Mixed => Box::pin(text::walk(column, db, walk)).await,
    }
}
