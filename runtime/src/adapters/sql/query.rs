//! One page through a driver that shows its values as the database sent them.

use std::{borrow::Cow, fmt, marker::PhantomData, sync::Arc};

use super::{
    BindError, Driver, Error, Key, Value,
    class::Class,
    kept::Kept,
    key::Part,
    plan::Request,
    recompile::Recompiling,
    rows::{self, Rows},
    select::{Select, Written},
    statement::Token,
};
use crate::page::{
    Dialect, Keyset, PageKey, PageRequest,
    cursor::stored::Stored,
    request::{checked::Checked, spec::SortField},
    source::record::Record,
};

/// MySQL sorts by the first 1,024 bytes of a text's weights, and one byte of text can weigh 16.
const LONG_BYTES: usize = 1024 / 16;

/// One page that is being read through a [`Driver`].
///
/// 1. [`Query::new`] gives the text of the page's statement, and binds the values that the page adds.
/// 2. Run the statement. If the database refuses it, try [`Error::from_message`] on its message.
/// 3. Give all its rows to [`finish`](Self::finish), in the order in which they came.
#[must_use = "the page is checked only if its rows go to `finish`"]
pub struct Query<D, K> {
    kept: Arc<Kept>,
    record: Arc<Record<K>>,
    choice: usize,
    sort: &'static [SortField],
    /// The position, unless that is the key.
    stored: Vec<Stored>,
    driver: PhantomData<fn() -> D>,
}

/// Writes the user's SELECT, binds its values, and says how many it has added.
type WriteSelect<'a, D> =
    &'a mut dyn FnMut(&mut <D as Driver>::Arguments) -> Result<(String, usize), BindError>;

impl<D: Driver, K: PageKey> Query<D, K> {
    /// Begins a page of a SELECT that has `bound` values of its own, and gives the statement to run.
    ///
    /// The SELECT has the sort columns, and no `ORDER BY`, `LIMIT` or semicolon. Its placeholders are `$1` on
    /// PostgreSQL, `?` on MySQL, and `?`, `?1` or `$1` on SQLite. The statement's values are the SELECT's own, and then
    /// those that this function adds to `arguments`.
    pub fn new<Filter, Shape>(
        page: &PageRequest<K, Filter>,
        select: &str,
        bound: usize,
        arguments: &mut D::Arguments,
    ) -> Result<(Self, String), Error>
    where
        K: Key<D, Shape>,
    {
        let (checked, keyset) = page.for_fetch(D::DIALECT).map_err(Error::Refused)?;
        let written = written::<D>(select, bound, true);
        Self::begin(checked, &keyset, Writer { written, arguments, write_select: None })
    }

    /// Like [`new`](Self::new), for a query builder. `write_select` adds the SELECT's values to the arguments, and gives
    /// its text and how many values it has added. On SQLite, its placeholders are `?`.
    ///
    /// It is called again for each further copy of the SELECT on MySQL, whose placeholders have no numbers. Such a page
    /// therefore needs no `WITH`.
    pub fn with_builder<Filter, Shape>(
        page: &PageRequest<K, Filter>,
        arguments: &mut D::Arguments,
        mut write_select: impl FnMut(&mut D::Arguments) -> Result<(String, usize), BindError>,
    ) -> Result<(Self, String), Error>
    where
        K: Key<D, Shape>,
    {
        let (checked, keyset) = page.for_fetch(D::DIALECT).map_err(Error::Refused)?;
        let (text, binds) = write_select(arguments).map_err(Error::Bind)?;
        let written = written::<D>(&text, binds, false);
        let writer = Writer { written, arguments, write_select: Some(&mut write_select) };
        Self::begin(checked, &keyset, writer)
    }

    fn begin<Shape>(
        checked: &Checked<K>,
        keyset: &Keyset,
        writer: Writer<'_, D>,
    ) -> Result<(Self, String), Error>
    where
        K: Key<D, Shape>,
    {
        let write = |parts: &[&dyn Part<D>]| Self::write(checked, keyset, parts, writer);
        match &checked.position.key {
            Some(key) if checked.position.stored.is_empty() => key.with_parts(write),
            _ => write(&[]),
        }
    }

    /// `key` is the position, unless that has stored values.
    fn write(
        checked: &Checked<K>,
        keyset: &Keyset,
        key: &[&dyn Part<D>],
        writer: Writer<'_, D>,
    ) -> Result<(Self, String), Error> {
        let stored = &checked.position.stored;
        if !key.is_empty() && key.len() != checked.sort.len() {
            return Err(Error::refused("the key of several sort columns must be a tuple"));
        }
        let of_key = |(at, part): (usize, &&dyn Part<D>)| {
            if keyset.has_value(at) { Class::of_part(part.part_type()) } else { Class::Exact }
        };
        let classes: Vec<Class> =
            stored.iter().map(Class::of_stored).chain(key.iter().enumerate().map(of_key)).collect();
        let request = Request {
            dialect: D::DIALECT,
            keyset,
            stored,
            classes: &classes,
            is_long: D::DIALECT == Dialect::MySql && checked.position.size() >= LONG_BYTES,
            names: None,
            fetch_limit: checked.fetch_limit(),
            offset: checked.skipped(),
            recompiling: Recompiling::next(D::DIALECT, classes.is_empty(), checked.state),
        };
        let kept = Kept::get(checked, &request, writer.written).map_err(Error::Refused)?;
        let text = writer.write(&kept, stored, key)?;
        let query = Self {
            kept,
            record: checked.record.clone(),
            choice: checked.choice,
            sort: checked.sort,
            stored: stored.clone(),
            driver: PhantomData,
        };
        Ok((query, text))
    }

    /// The numbers of the row's columns that the page is sorted by. An adapter that must copy its rows can copy only
    /// these, with their names.
    pub fn sort_columns(&self, row: &D::Row) -> Vec<usize> {
        self.find_columns(row).into_iter().flatten().collect()
    }

    fn find_columns(&self, row: &D::Row) -> Vec<Option<usize>> {
        rows::sort_columns::<D>(row, self.sort, &self.kept.select.sort_names)
    }

    /// Takes all the rows of the statement, and gives the items for the handler to return.
    ///
    /// A statement can give more rows than the page needs. `read` gets the first ones, which it does need, and makes
    /// one item of each.
    pub fn finish<T, E: From<Error>, Shape: 'static>(
        self,
        mut rows: Vec<D::Row>,
        read: impl FnOnce(&[D::Row]) -> Result<Vec<T>, E>,
    ) -> Result<Vec<T>, E>
    where
        K: Key<D, Shape>,
    {
        self.kept.plan.cutoff.apply(&mut rows);
        let items = read(&rows)?;
        let columns = rows.first().map(|row| self.find_columns(row)).unwrap_or_default();
        let rows = Rows::<D, Shape>::new(rows, columns, self.choice, self.sort);
        if rows.has(&self.stored) {
            return Err(Error::own_row().into());
        }
        self.record.add(Box::new(rows));
        Ok(items)
    }
}

impl<D, K> fmt::Debug for Query<D, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query").finish_non_exhaustive()
    }
}

/// Gives a statement that counts the rows of a SELECT, for [`Batch::total`](crate::Batch::total). It has the SELECT's
/// `bound` values and no others, and locks no row.
pub fn count<D: Driver>(select: &str, bound: usize) -> Result<String, Error> {
    // The SELECT can be a finished one or a builder's, and each kind may hold something that the other may not.
    let read =
        |is_finished: bool| Select::read(written::<D>(select, bound, is_finished), D::DIALECT, &[]);
    let own = read(false).or_else(|_| read(true)).map_err(Error::Refused)?;
    Ok(format!("SELECT count(*) FROM ({}) AS page", own.text))
}

fn written<D: Driver>(text: &str, binds: usize, is_finished: bool) -> Written<'_> {
    Written { text, binds, is_finished, is_numbered_by_driver: D::NUMBERS_PLACEHOLDERS }
}

/// Makes the text and the arguments of a statement.
struct Writer<'a, D: Driver> {
    written: Written<'a>,
    arguments: &'a mut D::Arguments,
    /// A finished query has none.
    write_select: Option<WriteSelect<'a, D>>,
}

impl<D: Driver> Writer<'_, D> {
    fn write(
        mut self,
        Kept { select, plan, .. }: &Kept,
        stored: &[Stored],
        key: &[&dyn Part<D>],
    ) -> Result<String, Error> {
        let (mut text, mut number) = (String::with_capacity(1000), self.written.binds);
        let mut is_bound = true;
        for token in &plan.tokens {
            let bound = match token {
                Token::Sql(sql) => {
                    text += sql;
                    continue;
                }
                Token::Select => {
                    text += &if is_bound { Cow::from(&select.text) } else { self.again(select)? };
                    // In MySQL each copy needs its own values.
                    is_bound = D::DIALECT != Dialect::MySql;
                    continue;
                }
                Token::Lock => {
                    text += &select.lock;
                    continue;
                }
                Token::Value(part) => match stored.get(*part) {
                    Some(value) => D::bind(Value::to_bind(value, D::DIALECT), self.arguments),
                    None => key[*part].bind(self.arguments),
                },
                Token::Count(count) => D::bind(Value::count(*count), self.arguments),
            };
            bound.map_err(Error::Bind)?;
            number += 1;
            D::DIALECT.push_placeholder(number, &mut text);
        }
        Ok(text)
    }

    /// Binds the values of another copy of the SELECT, and gives its text. A builder can write another text each time,
    /// as one that goes through a `HashSet` does.
    fn again<'s>(&mut self, select: &'s Select) -> Result<Cow<'s, str>, Error> {
        // A plan copies a finished query only if that has no values.
        let Some(write_select) = &mut self.write_select else { return Ok(Cow::from(&select.text)) };
        let (text, binds) = write_select(self.arguments).map_err(Error::Bind)?;
        let again = written::<D>(&text, binds, false);
        if again == self.written {
            return Ok(Cow::from(&select.text));
        }
        Ok(Select::read(again, D::DIALECT, &[]).map_err(Error::Refused)?.text.into())
    }
}
