//! `page.load_async`

use diesel::{
    QueryResult,
    query_builder::{AsQuery, QueryFragment},
    sql_types::Text,
};
use diesel_async::{AsyncConnectionCore, RunQueryDsl, methods::LoadQuery};

use super::{Database, SharedQuery, Statement, explained, misuse};
use crate::{PageKey, PageRequest, sql};

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// As [`load`](Self::load), on a connection of diesel-async's.
    pub fn load_async<'q, T, C, Q>(
        &self,
        connection: &mut C,
        query: Q,
    ) -> impl Future<Output = QueryResult<Vec<T>>> + Send
    where
        T: Send,
        C: AsyncConnectionCore<Backend: Database>,
        Q: AsQuery<Query: QueryFragment<C::Backend> + Send + 'q, SqlType: 'q>,
        Statement<Q::Query, (Text, Q::SqlType)>: LoadQuery<'q, C, (String, T)>,
        Statement<Q::Query, Text>: LoadQuery<'q, C, String>,
    {
        let select = SharedQuery::new(query.as_query());
        let page = self.query::<C::Backend, _>(&select);
        async move {
            let mut page = page?;
            if let Some(lookup) = page.lookup() {
                let types: Vec<String> =
                    sendable(select.statement::<Text>(lookup).load(connection)).await?;
                page.learn(&types.concat()).map_err(misuse)?;
            }
            let statement =
                select.statement::<(Text, Q::SqlType)>(page.statement().map_err(misuse)?);
            let rows: Vec<(String, T)> =
                sendable(statement.load(connection)).await.map_err(explained)?;
            page.finish(rows, Ok::<_, sql::Error>).map_err(misuse)
        }
    }
}

/// Rust 1.88 cannot prove that diesel-async's future is `Send` once it is inside an `async` block.
fn sendable<T>(future: impl Future<Output = T> + Send) -> impl Future<Output = T> + Send {
    future
}
