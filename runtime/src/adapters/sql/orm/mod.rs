//! One page through an ORM, which shows no raw values and binds only those of a few types.
//!
//! So the statement adds one column of text, the [`probe`], from which a cursor gets the row's values.
//! A position that is only a key, as from a token of the API's own, is first [spelled](spelling) as the
//! column has it.

mod probe;
mod spelling;

#[cfg(feature = "sea-orm")]
pub(in crate::adapters) use self::probe::COLUMN;
use std::sync::Arc;

use self::spelling::Plain;
use super::{
    OWN_ROW,
    class::Class,
    plan::{Plan, Request},
    recompile::Recompiling,
    select::{Select, Written},
    statement::{Statement, Token},
};
use crate::page::{
    Dialect, Keyset, PageKey, PageRequest,
    cursor::stored::{Kind, Stored},
    request::{spec::SortField, state::ListState},
    source::{
        fetched::{Fetched, KeyMatch},
        likeness::Likeness,
        record::Record,
    },
};

/// A value to bind.
#[derive(Clone, Debug)]
pub enum Bind {
    Integer(i64),
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
}

/// Where the ORMs differ.
#[derive(Clone, Copy)]
pub(in crate::adapters) struct OrmQuirks {
    /// Whether it writes a time with an offset into SQLite with a `T`, and not with a space.
    pub(in crate::adapters) keeps_t: bool,
    /// Whether it needs the probe before the user's columns, and not after them.
    pub(in crate::adapters) has_probe_first: bool,
}

/// What the values of one list mean.
#[derive(Clone, Copy)]
struct Source {
    dialect: Dialect,
    quirks: OrmQuirks,
    sort: &'static [SortField],
    /// Whether the key is a `Sort`.
    is_chosen: bool,
}

/// The probe of each row.
struct Probes(Source, Vec<String>);

pub(in crate::adapters) struct Query<Key> {
    source: Source,
    keyset: Keyset,
    fetch_limit: usize,
    offset: usize,
    state: &'static ListState,
    /// The position.
    stored: Vec<Stored>,
    /// The position, until the types of its columns are known.
    unspelled: Vec<Plain>,
    record: Arc<Record<Key>>,
    /// See [`Request::names`].
    pub(in crate::adapters) names: Option<String>,
}

impl<Key: PageKey> Query<Key> {
    /// Fails with a cause, as do the other methods.
    pub(in crate::adapters) fn new<Filter>(
        page: &PageRequest<Key, Filter>,
        dialect: Option<Dialect>,
        quirks: OrmQuirks,
    ) -> Result<Self, String> {
        let dialect = dialect.ok_or(
            "it has support for PostgreSQL and SQLite. For another database, use `page.keyset`",
        )?;
        let (checked, keyset) = page.for_fetch(dialect)?;
        let source = Source { dialect, quirks, sort: checked.sort, is_chosen: checked.is_chosen() };
        let stored = checked.position.stored.clone();
        if dialect == Dialect::Postgres
            && stored.iter().any(|value| ![Kind::Null, Kind::Typed].contains(&value.kind))
        {
            return Err(
                "the cursor has values in the form of `page.fetch`, so the walk must begin again"
                    .to_owned(),
            );
        }
        let unspelled = match &checked.position.key {
            Some(key) if stored.is_empty() => source.parts(key).ok_or(
                "a position that is only a key needs one that serializes as text, numbers and booleans. \
                 Give it such a type",
            )?,
            _ => Vec::new(),
        };
        let (fetch_limit, state, record) =
            (checked.fetch_limit(), checked.state, checked.record.clone());
        let mut query = Self {
            source,
            keyset,
            fetch_limit,
            offset: checked.skipped(),
            state,
            stored,
            unspelled,
            record,
            names: None,
        };
        // PostgreSQL compares integers of any size, and refuses to compare one with what is no number.
        if dialect == Dialect::Postgres
            && query.unspelled.iter().all(|part| matches!(part, Plain::Integer(_)))
        {
            query.spell(vec![Some("bigint".to_owned()); query.unspelled.len()])?;
        }
        Ok(query)
    }

    /// Reads the text of the user's query, which has bound this many values.
    pub(in crate::adapters) fn read<Filter>(
        &self,
        page: &PageRequest<Key, Filter>,
        text: &str,
        binds: usize,
    ) -> Result<Select, String> {
        let select = Select::read(
            Written { text, binds, is_finished: false },
            self.source.dialect,
            self.source.sort,
        )?;
        page.require_checked().into_iter().try_for_each(|checked| select.check(checked))?;
        Ok(select)
    }

    pub(in crate::adapters) fn dialect(&self) -> Dialect {
        self.source.dialect
    }

    #[cfg(feature = "diesel")]
    pub(in crate::adapters) fn sort(&self) -> &'static [SortField] {
        self.source.sort
    }

    /// A statement to run first, if one is needed. Its one text goes to [`learn`](Self::learn).
    pub(in crate::adapters) fn lookup(&self) -> Option<Vec<Token>> {
        (!self.unspelled.is_empty()).then(|| {
            let mut statement = Statement::new(self.source.dialect, &[], self.names.as_deref());
            probe::write_types(self.source.sort, &mut statement);
            statement.tokens
        })
    }

    pub(in crate::adapters) fn learn(&mut self, types: &str) -> Result<(), String> {
        self.spell(
            serde_json::from_str(types)
                .map_err(|why| format!("the types of the sort columns are unreadable: {why}"))?,
        )
    }

    fn spell(&mut self, types: Vec<Option<String>>) -> Result<(), String> {
        for ((part, name), field) in self.unspelled.drain(..).zip(types).zip(self.source.sort) {
            let (column, name) = (field.column, name.unwrap_or_default());
            self.stored.push(self.source.spell(&part, &name).ok_or_else(|| {
                format!("`{column}` holds {name}, and the key serializes as something else. Give the key the column's type")
            })?);
        }
        Ok(())
    }

    /// The page's rows, each with its probe. See [`Plan::new`].
    pub(in crate::adapters) fn plan(&self, select: &mut Select) -> Plan {
        let Source { dialect, sort, quirks, .. } = self.source;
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
        let mut plan = Plan::new(&request, select);
        let probe = probe::column(dialect, sort);
        let [first, second] = if quirks.has_probe_first { [&probe, "*"] } else { ["*", &probe] };
        plan.tokens.insert(0, Token::Sql(format!("SELECT {first}, {second} FROM (")));
        plan.tokens.push(Token::Sql(format!(") AS found ORDER BY {}", self.keyset.order_by())));
        plan
    }

    /// What a token binds, if anything.
    pub(in crate::adapters) fn bind(&self, token: &Token) -> Option<Bind> {
        let stored = match token {
            Token::Count(count) => return Some(Bind::Integer(*count as i64)),
            Token::Value(part) => self.stored.get(*part)?,
            _ => return None,
        };
        Some(match stored.kind {
            Kind::Signed => Bind::Integer(i64::from_be_bytes(stored.word())),
            Kind::Float => Bind::Real(f64::from_be_bytes(stored.word())),
            Kind::Bytes => Bind::Blob(stored.bytes.clone()),
            Kind::Typed => Bind::Text(stored.as_typed().1.to_owned()),
            _ => Bind::Text(String::from_utf8_lossy(&stored.bytes).into_owned()),
        })
    }

    /// Records the rows, and gives their items.
    pub(in crate::adapters) fn finish<T>(self, rows: Vec<(String, T)>) -> Result<Vec<T>, String> {
        let (probes, items): (Vec<String>, Vec<T>) = rows.into_iter().unzip();
        let probes = Probes(self.source, probes);
        if !self.stored.is_empty()
            && probes.values(0).is_some_and(|first| first.iter().map(|it| &it.1).eq(&self.stored))
        {
            return Err(OWN_ROW.to_owned());
        }
        self.record.add(Box::new(probes));
        Ok(items)
    }
}

impl Probes {
    /// The type and the value of each sort column of a row.
    fn values(&self, at: usize) -> Option<Vec<(String, Stored)>> {
        probe::read(self.0.dialect, self.1.get(at)?)
    }
}

impl<Key: PageKey> Fetched<Key> for Probes {
    fn len(&self) -> usize {
        self.1.len()
    }

    fn key(&self, _: usize) -> Option<Key> {
        None
    }

    fn matching(&self, at: usize, key: &Key) -> KeyMatch {
        let (Some(parts), Some(values)) = (self.0.parts(key), self.values(at)) else {
            return KeyMatch::Other;
        };
        let matching =
            |(part, (name, value)): (&Plain, &(String, Stored))| match self.0.spell(part, name) {
                Some(spelled) if spelling::is_same(&spelled, value) => KeyMatch::Bound,
                _ => KeyMatch::Other,
            };
        KeyMatch::of_parts(parts.iter().zip(&values).map(matching))
    }

    fn stored(&self, at: usize) -> Result<Vec<Stored>, String> {
        let values = self.values(at).ok_or_else(|| super::unheld(self.0.sort[0].column))?;
        Ok(values.into_iter().map(|(_, value)| value).collect())
    }

    fn is_tied(&self, at: usize) -> bool {
        let Some([own, next]) = self.1.get(at..at + 2) else { return false };
        let are_same = || -> Option<bool> {
            let (own, next) = (self.values(at)?, self.values(at + 1)?);
            Some(own.iter().zip(&next).all(|(own, next)| own.1.is_same(&next.1)))
        };
        own == next || probe::has_other_numbers(own, next) && are_same() == Some(true)
    }

    fn may_tie(&self, at: usize) -> bool {
        let last = |at: usize| Some(self.values(at)?.pop()?.1);
        self.0.sort.len() > 1
            && last(at).zip(last(at + 1)).is_some_and(|(own, next)| own.is_same(&next))
    }

    fn prefers_stored(&self) -> bool {
        true
    }

    fn likeness(&self, stored: &[Stored]) -> Vec<Likeness> {
        stored.iter().map(Likeness::of_stored).collect()
    }

    /// An ORM shows only the sort columns.
    fn has_column_of(&self, _: &[Key]) -> bool {
        false
    }
}
