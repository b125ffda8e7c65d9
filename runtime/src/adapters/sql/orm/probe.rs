//! A row's sort values as one text: a JSON array of each one's type and value. A NULL has no type.

use serde_json::value::RawValue;

use crate::{
    adapters::sql::statement::Statement,
    page::{
        Dialect,
        cursor::stored::{Kind, Stored},
        request::spec::SortField,
    },
};

/// The name of the added column.
pub(in crate::adapters) const COLUMN: &str = "api_envelope_position";

fn array(dialect: Dialect) -> &'static str {
    if dialect == Dialect::Postgres { "CAST(json_build_array(" } else { "CAST(json_array(" }
}

/// `COALESCE` turns a domain into its base type.
fn postgres_type(value: &str) -> String {
    format!("CAST(pg_typeof(COALESCE({value}, NULL)) AS text)")
}

pub(super) fn column(dialect: Dialect, sort: &[SortField]) -> String {
    let pair = |field: &SortField| match dialect.quote(field.column) {
        // JSON has dates in one form, whatever the connection's `DateStyle`.
        name if dialect == Dialect::Postgres => {
            format!("CASE WHEN {name} IS NOT NULL THEN {} END, {name}", postgres_type(&name))
        }
        // SQLite's own text of a real is rounded.
        name => format!(
            "NULLIF(typeof({name}), 'null'), \
             CASE typeof({name}) WHEN 'blob' THEN hex({name}) WHEN 'real' THEN printf('%!.20e', {name}) ELSE {name} || '' END"
        ),
    };
    format!(
        "{}{}) AS text) AS {COLUMN}",
        array(dialect),
        sort.iter().map(pair).collect::<Vec<String>>().join(", ")
    )
}

/// A SELECT of the array of the sort columns' types. In SQLite only a value has one.
pub(super) fn write_types(sort: &[SortField], statement: &mut Statement<'_>) {
    let dialect = statement.dialect;
    statement.push("SELECT ").push(array(dialect));
    for (at, field) in sort.iter().enumerate() {
        let name = dialect.quote(field.column);
        statement.push(if at > 0 { ", " } else { "" });
        if dialect == Dialect::Postgres {
            statement
                .push(&format!("(SELECT {} FROM (SELECT (SELECT {name}", postgres_type("value")))
                .source();
            statement.push(" LIMIT 0) AS value) AS typed)");
        } else {
            statement.push(&format!("(SELECT typeof({name})")).source();
            statement.push(&format!(" WHERE {name} IS NOT NULL LIMIT 1)"));
        }
    }
    statement.push(") AS text) AS ").push(COLUMN);
}

/// Each type's name and the value.
pub(super) fn read(dialect: Dialect, probe: &str) -> Option<Vec<(String, Stored)>> {
    let all: Vec<&RawValue> = serde_json::from_str(probe).ok()?;
    let read = |[name, value]: &[&RawValue; 2]| {
        let Some(name) = serde_json::from_str::<Option<String>>(name.get()).ok()? else {
            return Some((String::new(), Stored::NULL));
        };
        let text: Option<String> =
            serde_json::from_str(value.get()).ok().filter(|_| name != "jsonb");
        let text = text.as_deref().unwrap_or(value.get());
        let stored = match name.as_str() {
            _ if dialect == Dialect::Postgres => Stored::typed(&name, text),
            "integer" => Stored::new(Kind::Signed, text.parse::<i64>().ok()?.to_be_bytes()),
            "real" => Stored::new(Kind::Float, text.parse::<f64>().ok()?.to_be_bytes()),
            "blob" => Stored::new(Kind::Bytes, from_hex(text)?),
            _ => Stored::new(Kind::Text, text),
        };
        Some((name, stored))
    };
    all.as_chunks().0.iter().map(read).collect()
}

pub(super) fn from_hex(digits: &str) -> Option<Vec<u8>> {
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
        .collect()
}
