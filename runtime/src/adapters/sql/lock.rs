//! One range of a page whose SELECT locks its rows, on PostgreSQL.
//!
//! PostgreSQL sorts the rows first and locks them afterwards. If it has to wait for a row, it returns the
//! row's new version at the place of the old one. A page that ended at such a row would continue from the
//! new place, and skip all rows up to there. So the rows are sorted again, which makes a row that has moved
//! far the extra one. If the row before that one has moved too, the page is refused.
//!
//! A function in `FROM` tells which rows have moved. PostgreSQL does not call it again for a row's new
//! version, so it still has the sort values that the row was sorted by.

use super::{
    guard::MOVED,
    plan::Page,
    statement::{Statement, Token},
};
use crate::page::{Dialect, source::keyset::Piece};

impl Statement<'_> {
    /// The first rows for which the condition holds, locked, and in no order.
    pub(super) fn locked_rows(&mut self, page: &Page<'_>, condition: &[Piece]) -> &mut Self {
        let Page { keyset, order, limit, .. } = page;
        let mut columns: Vec<String> = Vec::new();
        for name in keyset.columns().iter().map(|column| Dialect::Postgres.quote(column.name())) {
            columns.extend((!columns.contains(&name)).then_some(name));
        }
        let columns = columns.join(", ");
        let values = format!("record_send(ROW({columns}))");

        self.push("SELECT (api_envelope_row).* FROM (SELECT api_envelope_row, count(*) OVER () = ");
        self.add(limit.clone()).push(" AND row_number() OVER sorted + 1 = count(*) OVER ()");
        self.push(
            " AND api_envelope_moved AND lead(api_envelope_moved) OVER sorted AS is_lost FROM (",
        );
        self.push(&format!(
            "SELECT api_envelope_row, {columns}, api_envelope_old <> {values} AS api_envelope_moved FROM ("
        ));
        self.add(Token::Select);
        self.push(&format!(") AS api_envelope_row, {values} AS api_envelope_old WHERE "));
        page.end(self.pieces(keyset, condition));
        self.add(Token::Lock);
        self.push(&format!(
            ") AS locked WINDOW sorted AS (ORDER BY {order})) AS checked \
             WHERE CAST(CASE WHEN is_lost THEN '{MOVED}' END AS integer) IS NULL"
        ))
    }
}
