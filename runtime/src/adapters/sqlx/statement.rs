//! Writes the statement of a page, runs it, and records its rows.

use std::sync::Arc;

use sqlx::{AssertSqlSafe, Encode, Executor, Type};

use super::{
    Call,
    database::SqlDatabase,
    kept::Kept,
    key::{Part, SqlKey},
    rows::{self, Rows, Table},
    writer::Writer,
};
use crate::{
    adapters::sql::{self, class::Class, guard, plan::Request, recompile::Recompiling},
    page::{Dialect, Keyset, PageKey, request::checked::Checked},
};

/// MySQL sorts by the first 1,024 bytes of a text's weights, and one byte of text can weigh 16.
const LONG_BYTES: usize = 1024 / 16;

pub(super) struct Statement<DB: SqlDatabase> {
    call: Call,
    text: String,
    arguments: DB::Arguments,
    kept: Arc<Kept>,
}

impl<DB: SqlDatabase> Statement<DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    pub(super) fn new<Key: PageKey + SqlKey<DB, Shape>, Shape>(
        call: Call,
        checked: &Checked<Key>,
        keyset: &Keyset,
        writer: Writer<'_, DB>,
    ) -> sqlx::Result<Self> {
        let write = |parts: &[&dyn Part<DB>]| Self::write(call, checked, keyset, parts, writer);
        match &checked.position.key {
            Some(key) if checked.position.stored.is_empty() => key.with_parts(write),
            _ => write(&[]),
        }
    }

    /// `key` is the position, unless that has stored values.
    fn write<Key: PageKey>(
        call: Call,
        checked: &Checked<Key>,
        keyset: &Keyset,
        key: &[&dyn Part<DB>],
        writer: Writer<'_, DB>,
    ) -> sqlx::Result<Self> {
        let stored = &checked.position.stored;
        if !key.is_empty() && key.len() != checked.sort.len() {
            return Err(call.misuse("the key of several sort columns must be a tuple"));
        }
        let of_key = |(at, part): (usize, &&dyn Part<DB>)| {
            if keyset.has_value(at) { part.class() } else { Class::Exact }
        };
        let classes: Vec<Class> =
            stored.iter().map(Class::of_stored).chain(key.iter().enumerate().map(of_key)).collect();
        let request = Request {
            dialect: DB::DIALECT,
            keyset,
            stored,
            classes: &classes,
            is_long: DB::DIALECT == Dialect::MySql && checked.position.size() >= LONG_BYTES,
            names: None,
            fetch_limit: checked.fetch_limit(),
            offset: checked.skipped(),
            recompiling: Recompiling::next(DB::DIALECT, classes.is_empty(), checked.state),
        };
        let kept =
            Kept::get(checked, &request, writer.written()).map_err(|cause| call.misuse(cause))?;
        let bind = |part: usize, arguments: &mut DB::Arguments| match stored.get(part) {
            Some(value) => DB::bind_stored(value, arguments),
            None => key[part].bind(arguments),
        };
        let (text, arguments) = writer.write(&kept, &bind)?;
        Ok(Self { call, text, arguments, kept })
    }

    /// The rows of the page, and the numbers of their sort columns.
    pub(super) async fn run<'c, Key>(
        self,
        checked: &Checked<Key>,
        executor: impl Executor<'c, Database = DB>,
        is_persistent: bool,
    ) -> sqlx::Result<(Vec<DB::Row>, Vec<usize>)> {
        let Self { call, text, arguments, kept } = self;
        let query = sqlx::query_with(AssertSqlSafe(text), arguments).persistent(is_persistent);
        let mut rows = query.fetch_all(executor).await.map_err(|error| {
            let cause = error.as_database_error().and_then(|error| guard::cause(error.message()));
            cause.map_or(error, |cause| call.misuse(cause))
        })?;
        kept.plan.cutoff.apply(&mut rows);
        let columns = rows::sort_columns(&rows, checked.sort, &kept.select.sort_names);
        Ok((rows, columns))
    }
}

/// Leaves what was read for the finishing of the page.
pub(super) fn record<DB: SqlDatabase, Key: PageKey + SqlKey<DB, Shape>, Shape: 'static>(
    call: Call,
    checked: &Checked<Key>,
    table: Table<DB>,
) -> sqlx::Result<()> {
    let rows = Rows::<DB, Shape>::new(table, checked.choice, checked.sort);
    if rows.has(&checked.position.stored) {
        return Err(call.misuse(sql::OWN_ROW));
    }
    checked.record.add(Box::new(rows));
    Ok(())
}
