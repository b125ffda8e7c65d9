//! One page through an ORM, which shows no raw values and binds only those of a few types.
//!
//! So the statement adds one column of text, the [`probe`], from which a cursor gets the row's values.
//! A position that is only a key, as from a token of the API's own, is first [spelled](spelling) as the
//! column has it.

mod probe;
mod rows;
mod settings;
mod spelling;

use std::{fmt, sync::Arc};

pub use self::settings::Orm;
use self::{rows::Probes, spelling::Plain};
use super::{
    Error, Value,
    class::Class,
    columns,
    plan::{Cutoff, Plan, Request},
    recompile::Recompiling,
    select::{self, Select, Written},
    statement::{Statement, Token},
};
use crate::page::{
    Dialect, Keyset, PageKey, PageRequest,
    cursor::stored::{Kind, Stored},
    request::{checked::Checked, spec::SortField, state::ListState},
    source::record::Record,
};

/// A piece of a statement of an [`OrmQuery`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Piece {
    /// Text to write as it is.
    Sql(String),
    /// A copy of the user's SELECT. Its placeholders have the numbers of its own values, which come first. An ORM that
    /// [writes the SELECT itself](Orm::writes_select) does so here, and does not use this text.
    Select(String),
    /// A value to bind, and the place for its placeholder. It is an `Integer`, a `Real`, a `Text` or `Bytes`.
    Value(Value),
}

/// What the values of one list mean.
#[derive(Clone, Copy)]
struct Source {
    orm: Orm,
    sort: &'static [SortField],
    /// Whether the key is a `Sort`.
    is_chosen: bool,
}

/// One page that is being read through an ORM, on PostgreSQL or SQLite.
///
/// The statement adds one column of text to the user's, from which a cursor gets the row's sort values. So the ORM
/// only has to read text, and to bind integers, floats, text and bytes.
///
/// 1. If [`lookup`](Self::lookup) gives a statement, run it, and give its one text to [`learn`](Self::learn).
/// 2. Run the [`statement`](Self::statement). If the database refuses it, try [`Error::from_message`] on its message.
/// 3. Give all its rows to [`finish`](Self::finish), in the order in which they came.
#[must_use = "the page is checked only if its rows go to `finish`"]
pub struct OrmQuery<K> {
    source: Source,
    keyset: Keyset,
    select: Select,
    /// See [`Request::names`].
    names: Option<String>,
    /// The position.
    stored: Vec<Stored>,
    /// The position, until the types of its columns are known.
    unspelled: Vec<Plain>,
    fetch_limit: usize,
    offset: usize,
    state: &'static ListState,
    /// It is known once the statement is written.
    cutoff: Option<Cutoff>,
    record: Arc<Record<K>>,
}

impl<K: PageKey> OrmQuery<K> {
    /// Begins a page of a SELECT that has the sort columns, and no `ORDER BY`, `LIMIT` or semicolon.
    ///
    /// `bound` says how many values the SELECT has. If the ORM cannot tell, each `?` is taken to have one. That is its
    /// placeholder on SQLite, and on PostgreSQL it is `$1`.
    pub fn new<Filter>(
        page: &PageRequest<K, Filter>,
        orm: Orm,
        select: &str,
        bound: Option<usize>,
    ) -> Result<Self, Error> {
        let dialect = orm.dialect;
        let (checked, keyset) = page.for_fetch(dialect).map_err(Error::Refused)?;
        let source = Source { orm, sort: checked.sort, is_chosen: checked.is_chosen() };
        let stored = checked.position.stored.clone();
        if dialect == Dialect::Postgres
            && stored.iter().any(|value| ![Kind::Null, Kind::Typed].contains(&value.kind))
        {
            return Err(Error::refused(
                "the cursor has values in the form of `page.fetch`, so the walk must begin again",
            ));
        }
        let unspelled = match &checked.position.key {
            Some(key) if stored.is_empty() => source.parts(key).ok_or_else(|| {
                Error::refused(
                    "a position that is only a key needs one that serializes as text, numbers and booleans. \
                     Give it such a type",
                )
            })?,
            _ => Vec::new(),
        };
        let names = orm.writes_select.then(|| columns::names(select, dialect, checked.sort));
        let mut query = Self {
            source,
            keyset,
            select: read(checked, orm, select, bound).map_err(Error::Refused)?,
            names: names.flatten(),
            stored,
            unspelled,
            fetch_limit: checked.fetch_limit(),
            offset: checked.skipped(),
            state: checked.state,
            cutoff: None,
            record: checked.record.clone(),
        };
        // PostgreSQL compares integers of any size, and refuses to compare one with what is no number.
        if dialect == Dialect::Postgres
            && query.unspelled.iter().all(|part| matches!(part, Plain::Integer(_)))
        {
            query.spell(vec![Some("bigint".to_owned()); query.unspelled.len()])?;
        }
        Ok(query)
    }

    /// A statement that asks for the types of the sort columns, if the page begins at a key that has no stored values.
    /// It gives one row, whose one column is [`Orm::COLUMN`].
    pub fn lookup(&self) -> Option<Vec<Piece>> {
        (!self.unspelled.is_empty()).then(|| {
            let mut statement = Statement::new(self.source.orm.dialect, &[], self.names.as_deref());
            probe::write_types(self.source.sort, &mut statement);
            self.pieces(statement.tokens)
        })
    }

    /// Takes the text that the [`lookup`](Self::lookup) gave.
    pub fn learn(&mut self, types: &str) -> Result<(), Error> {
        self.spell(serde_json::from_str(types).map_err(|why| {
            Error::Refused(format!("the types of the sort columns are unreadable: {why}"))
        })?)
    }

    fn spell(&mut self, types: Vec<Option<String>>) -> Result<(), Error> {
        if types.len() < self.unspelled.len() {
            return Err(Error::refused("the types of some sort columns are missing"));
        }
        let spell = |((part, name), field): ((&Plain, Option<String>), &SortField)| {
            let (column, name) = (field.column, name.unwrap_or_default());
            self.source.spell(part, &name).ok_or_else(|| {
                Error::Refused(format!("`{column}` holds {name}, and the key serializes as something else. Give the key the column's type"))
            })
        };
        let parts = self.unspelled.iter().zip(types).zip(self.source.sort);
        self.stored.append(&mut parts.map(spell).collect::<Result<_, _>>()?);
        self.unspelled.clear();
        Ok(())
    }

    /// The statement of the page. Each of its rows has the user's columns and [`Orm::COLUMN`].
    pub fn statement(&mut self) -> Result<Vec<Piece>, Error> {
        if !self.unspelled.is_empty() {
            return Err(Error::refused("the adapter must run `OrmQuery::lookup` first"));
        }
        let Source { orm: Orm { dialect, has_column_first, .. }, sort, .. } = self.source;
        let classes: Vec<Class> = self.stored.iter().map(Class::of_stored).collect();
        let request = Request {
            dialect,
            keyset: &self.keyset,
            stored: &self.stored,
            classes: &classes,
            // No ORM runs on MySQL.
            is_long: false,
            names: self.names.as_deref(),
            fetch_limit: self.fetch_limit,
            offset: self.offset,
            recompiling: Recompiling::next(dialect, classes.is_empty(), self.state),
        };
        let Plan { mut tokens, cutoff } = Plan::new(&request, &mut self.select);
        self.cutoff = Some(cutoff);
        let probe = probe::column(dialect, sort);
        let [first, second] = if has_column_first { [&probe, "*"] } else { ["*", &probe] };
        tokens.insert(0, Token::Sql(format!("SELECT {first}, {second} FROM (")));
        tokens.push(Token::Sql(format!(") AS found ORDER BY {}", self.keyset.order_by())));
        Ok(self.pieces(tokens))
    }

    fn pieces(&self, tokens: Vec<Token>) -> Vec<Piece> {
        let piece = |token: Token| match token {
            Token::Sql(sql) => Piece::Sql(sql),
            Token::Select => Piece::Select(self.select.text.clone()),
            Token::Lock => Piece::Sql(self.select.lock.clone()),
            Token::Value(part) => {
                Piece::Value(Value::to_bind(&self.stored[part], self.source.orm.dialect))
            }
            Token::Count(count) => Piece::Value(Value::count(count)),
        };
        tokens.into_iter().map(piece).collect()
    }

    /// Takes all the rows of the statement, and gives the items for the handler to return.
    ///
    /// A statement can give more rows than the page needs. For each that it does need, `read` gives the text of
    /// [`Orm::COLUMN`] and the item.
    pub fn finish<Row, T, E: From<Error>>(
        self,
        mut rows: Vec<Row>,
        read: impl FnMut(Row) -> Result<(String, T), E>,
    ) -> Result<Vec<T>, E> {
        let unwritten = || Error::refused("the adapter must run `OrmQuery::statement` first");
        self.cutoff.ok_or_else(unwritten)?.apply(&mut rows);
        let (probes, items): (Vec<String>, Vec<T>) =
            rows.into_iter().map(read).collect::<Result<_, E>>()?;
        let probes = Probes(self.source, probes);
        if !self.stored.is_empty()
            && probes.values(0).is_some_and(|first| first.iter().map(|it| &it.1).eq(&self.stored))
        {
            return Err(Error::own_row().into());
        }
        self.record.add(Box::new(probes));
        Ok(items)
    }
}

impl<K> fmt::Debug for OrmQuery<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrmQuery").finish_non_exhaustive()
    }
}

/// Reads the text of the user's query. Fails with a cause.
fn read<K>(
    checked: &Checked<K>,
    orm: Orm,
    text: &str,
    bound: Option<usize>,
) -> Result<Select, String> {
    let binds = bound.unwrap_or_else(|| columns::count_placeholders(text, orm.dialect));
    // On SQLite an ORM writes only bare placeholders, which all drivers number alike.
    let written = Written { text, binds, is_finished: false, is_numbered_by_driver: true };
    let select = Select::read(written, orm.dialect, checked.sort)?;
    select.check(checked)?;
    match orm.writes_select {
        false => Ok(select),
        true if select.lock.is_empty() => Ok(select.with_fixed_text()),
        true => Err(select::locks_the_rest(&select.lock)),
    }
}
