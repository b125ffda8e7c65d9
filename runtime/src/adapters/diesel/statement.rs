//! A statement around the user's query, as a query of diesel's.

use std::{
    marker::PhantomData,
    mem,
    sync::{Arc, Mutex, PoisonError},
};

use diesel::{
    QueryResult, RunQueryDsl,
    backend::Backend,
    query_builder::{AstPass, Query as DieselQuery, QueryFragment, QueryId},
    serialize::ToSql,
    sql_types::{BigInt, Binary, Double, HasSqlType, Text},
};

use crate::sql::{Piece, Value};

/// A backend that has the four types which a position is bound as.
pub trait Database: Backend<QueryBuilder: Default> + Default + 'static {
    fn bind<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, Self>) -> QueryResult<()>;
}

impl<DB> Database for DB
where
    DB: Backend<QueryBuilder: Default> + Default + 'static,
    DB: HasSqlType<BigInt> + HasSqlType<Double> + HasSqlType<Text> + HasSqlType<Binary>,
    i64: ToSql<BigInt, DB>,
    f64: ToSql<Double, DB>,
    str: ToSql<Text, DB>,
    [u8]: ToSql<Binary, DB>,
{
    fn bind<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, Self>) -> QueryResult<()> {
        match value {
            Value::Integer(value) => out.push_bind_param::<BigInt, _>(value),
            Value::Real(value) => out.push_bind_param::<Double, _>(value),
            Value::Text(value) => out.push_bind_param::<Text, _>(value.as_str()),
            Value::Bytes(value) => out.push_bind_param::<Binary, _>(value.as_slice()),
            _ => Err(super::misuse("a value cannot be bound")),
        }
    }
}

/// The user's query, which one statement after another borrows. diesel takes a statement by value, and a
/// bound on one that held a reference would keep the query from borrowing anything itself.
pub(super) struct SharedQuery<Select>(Arc<Mutex<Option<Select>>>);

impl<Select> SharedQuery<Select> {
    pub(super) fn new(select: Select) -> Self {
        Self(Arc::new(Mutex::new(Some(select))))
    }

    fn swap(&self, select: Option<Select>) -> Option<Select> {
        mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), select)
    }

    /// A statement whose rows have the SQL type `Row`. The one before it must have been dropped.
    pub(super) fn statement<Row>(&self, pieces: Vec<Piece>) -> Statement<Select, Row> {
        Statement {
            select: self.swap(None),
            shared: Self(self.0.clone()),
            pieces,
            row: PhantomData,
        }
    }
}

#[allow(missing_debug_implementations)]
pub struct Statement<Select, Row> {
    select: Option<Select>,
    shared: SharedQuery<Select>,
    pieces: Vec<Piece>,
    row: PhantomData<fn() -> Row>,
}

impl<Select, Row> Drop for Statement<Select, Row> {
    fn drop(&mut self) {
        self.shared.swap(self.select.take());
    }
}

impl<DB: Database, Select: QueryFragment<DB>, Row> QueryFragment<DB> for Statement<Select, Row> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        let select = self
            .select
            .as_ref()
            .ok_or_else(|| super::misuse("the connection still holds the query"))?;
        for piece in &self.pieces {
            match piece {
                Piece::Sql(sql) => out.push_sql(sql),
                Piece::Select(_) => select.walk_ast(out.reborrow())?,
                Piece::Value(value) => DB::bind(value, &mut out)?,
            }
        }
        Ok(())
    }
}

/// It is prepared once for each text.
impl<Select, Row> QueryId for Statement<Select, Row> {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Select, Row> DieselQuery for Statement<Select, Row> {
    type SqlType = Row;
}

// `RunQueryDslSupport` would give both of these, but it needs diesel 2.4.
impl<Select, Row, C> RunQueryDsl<C> for Statement<Select, Row> {}

#[cfg(feature = "diesel-async")]
impl<Select, Row, C> diesel_async::RunQueryDsl<C> for Statement<Select, Row> {}
