//! The order and the position of a page, as data and as SQL.

use self::Piece::{Beyond, Bind, Name, Sql};
use super::record::Read;
use crate::{
    error::BuiltinError,
    page::{
        PageKey, PageRequest,
        cursor::{
            key::{self, Part},
            stored::Kind,
        },
    },
};

/// A family of SQL. It decides how names are quoted and where NULLs sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL. NULL is larger than any value.
    Postgres,
    /// SQLite. NULL is smaller than any value.
    Sqlite,
    /// MySQL and MariaDB. NULL is smaller than any value.
    MySql,
}

impl Dialect {
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn quote(self, name: &str) -> String {
        let mut quoted = String::with_capacity(name.len() + 2);
        self.push_quoted(name, &mut quoted);
        quoted
    }

    #[inline]
    pub(crate) fn push_quoted(self, name: &str, out: &mut String) {
        // SQLite reads an unknown name in double quotes as a string, and would sort by a constant.
        let mark = if self == Self::Postgres { '"' } else { '`' };
        out.push(mark);
        for letter in name.chars() {
            if letter == mark {
                out.push(mark);
            }
            out.push(letter);
        }
        out.push(mark);
    }

    /// Appends what stands for the value with this number, from 1.
    #[inline]
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sea-orm", feature = "sqlite"))]
    pub(crate) fn push_placeholder(self, number: usize, out: &mut String) {
        use std::fmt::Write as _;

        out.push(if self == Self::Postgres { '$' } else { '?' });
        if self != Self::MySql {
            let _ = write!(out, "{number}");
        }
    }
}

/// One column of a [`Keyset`].
#[derive(Clone, Debug)]
pub struct SortColumn {
    name: &'static str,
    descending: bool,
    /// What the position has in this column. `None` on the first page.
    part: Option<Part>,
}

impl SortColumn {
    /// The name of the column, unquoted.
    #[inline]
    pub fn name(&self) -> &str {
        self.name
    }

    /// Whether this page meets larger values first. It is reversed on a backward page.
    #[inline]
    pub fn is_descending(&self) -> bool {
        self.descending
    }
}

/// The order and the position of a page, for a query layer other than `page.fetch`.
///
/// ```
/// use api_envelope::{BuiltinError, Dialect, PageRequest, paginated};
///
/// #[paginated(sort(0 = desc, 1 = desc), columns(0 = "score", 1 = "id"))]
/// fn list(page: PageRequest<(i64, i64)>) -> Result<Vec<(i64, i64)>, BuiltinError> {
///     let keyset = page.keyset(Dialect::Postgres)?;
///     assert_eq!(keyset.order_by(), r#""score" DESC, "id" DESC"#);
///     if page.after().is_some() {
///         assert_eq!(keyset.condition(|part| format!("${}", part + 1)), r#"(("score", "id") < ($1, $2))"#);
///     }
///     Ok(vec![(9, 2), (9, 1)].split_off(page.after().map_or(0, |_| 1)))
/// }
///
/// let first = list("/?limit=1".parse()?)?;
/// list(format!("/?cursor={}", first.next_cursor().unwrap()).parse()?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Keyset {
    dialect: Dialect,
    columns: Vec<SortColumn>,
    /// Whether to look for NULLs in a column whose part of the key is no `Option`.
    is_wary: bool,
}

pub(crate) const IS_NOT_NULL: &str = " IS NOT NULL";

/// A piece of a condition.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Piece {
    Sql(&'static str),
    /// A column's name, to be quoted.
    Name(&'static str),
    /// This part of the key, to be bound.
    Bind(usize),
    /// The same, after `<` or `>`.
    Beyond(usize),
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// The order and the position of this page.
    ///
    /// It fails, as an internal error, outside a `#[paginated]` function, in an `opaque` one, or if
    /// a `key` function does not give one value for each sort column.
    pub fn keyset(&self, dialect: Dialect) -> Result<Keyset, BuiltinError> {
        self.plan(dialect, false)
    }

    /// The request and its keyset, for a data layer. It fails with a cause.
    #[cfg(feature = "_sql")]
    pub(crate) fn for_fetch(
        &self,
        dialect: Dialect,
    ) -> Result<(&crate::page::request::checked::Checked<Key>, Keyset), String> {
        let cause =
            |error: BuiltinError| std::error::Error::source(&error).unwrap_or(&error).to_string();
        Ok((self.require_checked().map_err(cause)?, self.plan(dialect, true).map_err(cause)?))
    }

    /// A wary keyset does not take the key's word: it prefers the position's stored values, and
    /// expects NULLs in any column.
    fn plan(&self, dialect: Dialect, is_wary: bool) -> Result<Keyset, BuiltinError> {
        let checked = self.require_checked()?;
        checked.record.note(Read::Direction);
        let sort = checked.sort;
        if sort.is_empty() {
            return Err(checked.blame(
                "an `opaque` list has no sort for a query. Write `sort(...)` in its place",
            ));
        }
        let mismatch = || {
            checked.blame(format_args!(
                "the key must have one value for each of the {} sort columns",
                sort.len()
            ))
        };
        let parts: Vec<Part> = match (&checked.position.key, &checked.position.stored[..]) {
            (_, stored @ [_, ..]) if is_wary => stored
                .iter()
                .map(|it| if it.kind == Kind::Null { Part::Null } else { Part::Required })
                .collect(),
            (Some(key), _) => {
                key::parts(key, sort.len(), checked.is_chosen()).ok_or_else(mismatch)?
            }
            (None, _) => Vec::new(),
        };
        let columns = sort.iter().enumerate().map(|(at, field)| SortColumn {
            name: field.column,
            descending: field.descending != checked.position.backward,
            part: parts.get(at).copied(),
        });
        Ok(Keyset { dialect, columns: columns.collect(), is_wary })
    }
}

impl Keyset {
    /// The sort columns, in the direction of travel. The position is
    /// [`page.after()`](PageRequest::after).
    #[inline]
    pub fn columns(&self) -> &[SortColumn] {
        &self.columns
    }

    /// What follows `ORDER BY`.
    #[inline]
    pub fn order_by(&self) -> String {
        let mut order = String::with_capacity(64);
        for column in &self.columns {
            order.push_str(if order.is_empty() { "" } else { ", " });
            self.dialect.push_quoted(column.name, &mut order);
            order.push_str(if column.descending { " DESC" } else { " ASC" });
        }
        order
    }

    /// A condition, in parentheses, that holds for the rows after the position. On the first page it
    /// holds for all.
    ///
    /// `placeholder` is called for each value from left to right, with the index of the part of the
    /// key that belongs there, and returns the text that stands for it. A part can be asked for
    /// several times; a `None` is never asked for.
    pub fn condition(&self, mut placeholder: impl FnMut(usize) -> String) -> String {
        let mut condition = String::new();
        for piece in self.either() {
            match piece {
                Sql(sql) => condition.push_str(sql),
                Name(name) => self.dialect.push_quoted(name, &mut condition),
                Bind(part) | Beyond(part) => condition.push_str(&placeholder(part)),
            }
        }
        condition
    }

    /// All ranges in one condition.
    #[inline]
    pub(crate) fn either(&self) -> Vec<Piece> {
        let ranges = self.ranges();
        let mut pieces: Vec<Piece> = vec![Sql("(")];
        // Only MySQL finds the ranges of an `OR` in the index. The others get at least a start.
        let first = &self.columns[0];
        let has_bound = ranges.len() > 1
            && self.dialect != Dialect::MySql
            && first.part == Some(Part::Required);
        if has_bound {
            pieces.extend(self.start());
            pieces.push(Sql(" AND ("));
        }
        pieces.extend(ranges.join(&Sql(" OR ")));
        if self.dialect == Dialect::MySql && first.part == Some(Part::Null) && first.descending {
            // Every range begins with `IS NULL`, and MariaDB would look up all NULLs and sort them.
            // An alternative that is never true makes it walk the range instead.
            pieces.extend([Sql(" OR "), Name(first.name), Sql(" < NULL")]);
        }
        pieces.push(Sql(if has_bound { "))" } else { ")" }));
        pieces
    }

    /// The rows after the position, as conditions that each select one range of the index. There is
    /// at least one.
    #[inline]
    fn ranges(&self) -> Vec<Vec<Piece>> {
        self.ranges_by_column(true).concat()
    }

    /// The ranges in which each column is the first to differ from the position. Outside PostgreSQL,
    /// the last column's come first in the sort, and each column's are in order. Without `row_values`, each
    /// comparison has one column.
    #[inline]
    pub(crate) fn ranges_by_column(&self, row_values: bool) -> Vec<Vec<Vec<Piece>>> {
        if self.columns[0].part.is_none() {
            return vec![vec![vec![Sql("1 = 1")]]];
        }
        let (mut all, mut end): (Vec<Vec<Vec<Piece>>>, usize) = (Vec::new(), 0);
        let mut ties: Vec<Piece> = Vec::new();
        for (at, column) in self.columns.iter().enumerate() {
            let nulls_last = self.has_nulls_last(column);
            let mut ranges: Vec<Vec<Piece>> = Vec::new();
            if column.part == Some(Part::Null) {
                ranges.extend((!nulls_last).then(|| vec![Name(column.name), Sql(IS_NOT_NULL)]));
            } else {
                if at >= end {
                    end = if row_values { self.end_of_run(at) } else { at + 1 };
                    ranges
                        .push(self.compare(at..end, if column.descending { " < " } else { " > " }));
                }
                if nulls_last && (self.is_wary || column.part == Some(Part::Optional)) {
                    ranges.push(self.is_null(column));
                }
            }
            if !ties.is_empty() {
                ranges.iter_mut().for_each(|range| *range = [&ties[..], range].concat());
            }
            all.push(ranges);
            if at + 1 < self.columns.len() {
                ties.extend(self.tie(at).into_iter().chain([Sql(" AND ")]));
            }
        }
        if all.iter().all(Vec::is_empty) { vec![vec![vec![Sql("1 = 0")]]] } else { all }
    }

    #[inline]
    fn has_nulls_last(&self, column: &SortColumn) -> bool {
        column.descending != (self.dialect == Dialect::Postgres)
    }

    /// Whether the last range of a wary keyset is that of the first column's NULLs, or of all that follows them.
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn ends_at_nulls(&self) -> bool {
        let first = &self.columns[0];
        first.part.is_some_and(|part| (part == Part::Null) != self.has_nulls_last(first))
    }

    /// The first column is at the position or beyond it. If only one of the two is NULL, it is neither.
    #[inline]
    pub(crate) fn start(&self) -> Vec<Piece> {
        match &self.columns[0] {
            first if first.part == Some(Part::Null) => self.is_null(first),
            first => self.compare(0..1, if first.descending { " <= " } else { " >= " }),
        }
    }

    /// The column is equal to the position's.
    #[inline]
    pub(crate) fn tie(&self, at: usize) -> Vec<Piece> {
        match &self.columns[at] {
            column if column.part == Some(Part::Null) => self.is_null(column),
            _ => self.compare(at..at + 1, " = "),
        }
    }

    #[inline]
    fn is_null(&self, column: &SortColumn) -> Vec<Piece> {
        // On MySQL, `IS NULL` also holds for a zero date in a column that is `NOT NULL`.
        let is_exact = self.is_wary && self.dialect == Dialect::MySql;
        vec![Name(column.name), Sql(if is_exact { " <=> NULL" } else { " IS NULL" })]
    }

    /// The rows at the position. There should be at most one.
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn at_position(&self) -> Vec<Piece> {
        let ties: Vec<Vec<Piece>> = (0..self.columns.len()).map(|at| self.tie(at)).collect();
        ties.join(&Sql(" AND "))
    }

    /// The columns before this one are equal to the position's. Each test is followed by `AND`.
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn ties_before(&self, end: usize) -> Vec<Piece> {
        (0..end).flat_map(|at| self.tie(at).into_iter().chain([Sql(" AND ")])).collect()
    }

    /// Whether both give the same SQL.
    #[inline]
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let Self { dialect, columns, is_wary } = self;
        let all = |&SortColumn { name, descending, part }: &SortColumn| (name, descending, part);
        (*dialect, *is_wary) == (other.dialect, other.is_wary)
            && columns.iter().map(all).eq(other.columns.iter().map(all))
    }

    /// The same position, facing the other way.
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn reversed(&self) -> Self {
        let mut reversed = self.clone();
        reversed.columns.iter_mut().for_each(|column| column.descending ^= true);
        reversed
    }

    /// Whether the position has a value in this column.
    #[inline]
    #[cfg(feature = "_sql")]
    pub(crate) fn has_value(&self, at: usize) -> bool {
        self.columns[at].part.is_some_and(|part| part != Part::Null)
    }

    /// PostgreSQL seeks to a row value, so neighbours with one direction and no NULL are compared
    /// at once. The others would scan the ties.
    #[inline]
    fn end_of_run(&self, start: usize) -> usize {
        let joins = |column: &&SortColumn| {
            self.dialect == Dialect::Postgres
                && column.part == Some(Part::Required)
                && column.descending == self.columns[start].descending
        };
        start + self.columns[start..].iter().take_while(joins).count().max(1)
    }

    /// `a < ?`, or `(a, b) < (?, ?)`.
    #[inline]
    fn compare(&self, columns: std::ops::Range<usize>, operator: &'static str) -> Vec<Piece> {
        let name = |at: usize| Name(self.columns[at].name);
        if columns.len() == 1 {
            let value = if operator == " = " { Bind } else { Beyond };
            return vec![name(columns.start), Sql(operator), value(columns.start)];
        }
        let row = |value: &dyn Fn(usize) -> Piece| {
            let joint = |at: usize| Sql(if at == columns.start { "(" } else { ", " });
            let values = columns.clone().flat_map(|at| [joint(at), value(at)]);
            values.chain([Sql(")")]).collect::<Vec<Piece>>()
        };
        [row(&name), row(&Bind)].join(&Sql(operator))
    }
}
