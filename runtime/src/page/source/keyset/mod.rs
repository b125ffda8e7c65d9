//! The order and the position of a page, as data and as SQL.

mod dialect;
mod ranges;

use std::borrow::Cow;

pub use self::dialect::Dialect;
#[cfg(feature = "sql")]
pub(crate) use self::ranges::IS_NOT_NULL;
pub(crate) use self::ranges::Piece;
use self::ranges::Piece::{Beyond, Bind, Name, Sql};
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

/// One column of a [`Keyset`].
#[derive(Clone, Debug)]
pub struct SortColumn {
    name: Cow<'static, str>,
    descending: bool,
    nulls_last: Option<bool>,
    /// What the position has in this column. `None` on the first page.
    part: Option<Part>,
}

impl SortColumn {
    /// The name of the column, unquoted.
    #[inline]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this page meets larger values first. It is reversed on a backward page.
    #[inline]
    pub fn is_descending(&self) -> bool {
        self.descending
    }

    /// Whether this page meets the column's NULLs after its values, if the sort says where they go, as
    /// `asc_nulls_last` does. It is reversed on a backward page. With `None`, the database decides.
    #[inline]
    pub fn nulls_last(&self) -> Option<bool> {
        self.nulls_last
    }

    #[inline]
    fn reverse(&mut self) {
        self.descending ^= true;
        self.nulls_last = self.nulls_last.map(|is_last| !is_last);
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
    section: Section,
}

/// The rows that a keyset stands for, by what they have in the first sort column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "sql"), allow(dead_code))]
enum Section {
    Whole,
    Values,
    Nulls,
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// The order and the position of this page.
    ///
    /// It has no offset, so in a list with `max_offset` your query also needs [`offset`](Self::offset).
    ///
    /// It fails, as an internal error, outside a `#[paginated]` function, in an `opaque` one, or if
    /// a `key` function does not give one value for each sort column.
    pub fn keyset(&self, dialect: Dialect) -> Result<Keyset, BuiltinError> {
        self.plan(dialect, false)
    }

    /// The request and its keyset, for a data layer. It fails with a cause.
    #[cfg(feature = "sql")]
    pub(crate) fn for_fetch(
        &self,
        dialect: Dialect,
    ) -> Result<(&crate::page::request::checked::Checked<Key>, Keyset), String> {
        let cause =
            |error: BuiltinError| std::error::Error::source(&error).unwrap_or(&error).to_string();
        let checked = self.require_checked().map_err(cause)?;
        checked.record.note(Read::Offset);
        Ok((checked, self.plan(dialect, true).map_err(cause)?))
    }

    /// A wary keyset does not take the key's word: it prefers the position's stored values, and
    /// expects NULLs in any column.
    fn plan(&self, dialect: Dialect, is_wary: bool) -> Result<Keyset, BuiltinError> {
        let checked = self.require_checked()?;
        checked.record.note(Read::Direction);
        checked.record.note(Read::Sort);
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
            name: field.column.into(),
            descending: field.descending,
            nulls_last: field.nulls_last,
            part: parts.get(at).copied(),
        });
        let mut columns: Vec<SortColumn> = columns.collect();
        if checked.position.backward {
            columns.iter_mut().for_each(SortColumn::reverse);
        }
        Ok(Keyset { dialect, columns, is_wary, section: Section::Whole })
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
        for (at, column) in self.columns.iter().enumerate() {
            order.push_str(if at == 0 { "" } else { ", " });
            let nulls_last = self.moves_nulls(at).then(|| self.has_nulls_last(column));
            // MySQL has no `NULLS LAST`.
            if let (Dialect::MySql, Some(nulls_last)) = (self.dialect, nulls_last) {
                self.write(&self.is_null(at), |_| String::new(), &mut order);
                order.push_str(if nulls_last { " ASC, " } else { " DESC, " });
            }
            self.dialect.push_quoted(&column.name, &mut order);
            order.push_str(if column.descending { " DESC" } else { " ASC" });
            order.push_str(match nulls_last.filter(|_| self.dialect != Dialect::MySql) {
                Some(true) => " NULLS LAST",
                Some(false) => " NULLS FIRST",
                None => "",
            });
        }
        order
    }

    /// A condition, in parentheses, that holds for the rows after the position. On the first page it
    /// holds for all.
    ///
    /// `placeholder` is called for each value from left to right, with the index of the part of the
    /// key that belongs there, and returns the text that stands for it. A part can be asked for
    /// several times; a `None` is never asked for.
    pub fn condition(&self, placeholder: impl FnMut(usize) -> String) -> String {
        let mut condition = String::new();
        self.write(&self.either(), placeholder, &mut condition);
        condition
    }

    fn write(
        &self,
        pieces: &[Piece],
        mut placeholder: impl FnMut(usize) -> String,
        out: &mut String,
    ) {
        for piece in pieces {
            match *piece {
                Sql(sql) => out.push_str(sql),
                Name(at) => self.dialect.push_quoted(&self.columns[at].name, out),
                Bind(part) | Beyond(part) => out.push_str(&placeholder(part)),
            }
        }
    }

    #[inline]
    fn has_nulls_last(&self, column: &SortColumn) -> bool {
        column.nulls_last.unwrap_or(self.dialect.puts_nulls_last(column.descending))
    }

    /// Whether this column's NULLs are not where the database would put them.
    #[inline]
    fn moves_nulls(&self, at: usize) -> bool {
        let column = &self.columns[at];
        self.has_nulls_last(column) != self.dialect.puts_nulls_last(column.descending)
            && (at > 0 || self.section == Section::Whole)
    }

    /// The same rows as one or two keysets that follow each other, and that each leave the first column's NULLs
    /// where the database has them. One has the rows with a value in that column, and one the rows without.
    /// The position is in the first.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn sections(&self) -> Vec<Self> {
        if !self.moves_nulls(0) {
            return vec![self.clone()];
        }
        let [first, last] = match self.has_nulls_last(&self.columns[0]) {
            true => [Section::Values, Section::Nulls],
            false => [Section::Nulls, Section::Values],
        };
        let own = match self.columns[0].part {
            Some(Part::Null) => Section::Nulls,
            Some(_) => Section::Values,
            None => first,
        };
        let columns = self.columns.iter().map(|column| SortColumn { part: None, ..column.clone() });
        let later =
            (own != last).then(|| Self { columns: columns.collect(), section: last, ..*self });
        std::iter::once(Self { section: own, ..self.clone() }).chain(later).collect()
    }

    /// The same for a SELECT that has these names for the sort columns.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn renamed(&self, names: &[String]) -> Self {
        let mut renamed = self.clone();
        renamed
            .columns
            .iter_mut()
            .zip(names)
            .for_each(|(column, name)| column.name = name.clone().into());
        renamed
    }

    /// Whether both give the same SQL.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let Self { dialect, columns, is_wary, section } = self;
        let is_same = |(SortColumn { name, descending, nulls_last, part }, other): (
            &SortColumn,
            &SortColumn,
        )| {
            (name, *descending, *nulls_last, *part)
                == (&other.name, other.descending, other.nulls_last, other.part)
        };
        (*dialect, *is_wary, *section) == (other.dialect, other.is_wary, other.section)
            && columns.len() == other.columns.len()
            && columns.iter().zip(&other.columns).all(is_same)
    }

    /// The same position, facing the other way.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn reversed(&self) -> Self {
        let mut reversed = self.clone();
        reversed.columns.iter_mut().for_each(SortColumn::reverse);
        reversed
    }

    /// Whether the position has a value in this column.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn has_value(&self, at: usize) -> bool {
        self.columns[at].part.is_some_and(|part| part != Part::Null)
    }
}
