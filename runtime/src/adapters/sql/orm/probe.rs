//! A row's sort values as one text: a JSON array of each one's type and value. A NULL has no type.

use serde_json::value::RawValue;

use crate::{
    adapters::sql::statement::Statement,
    page::{
        Dialect,
        cursor::stored::{Kind, Stored},
        request::spec::SortField,
        source::likeness::from_hex,
    },
};

/// The name of the added column.
pub(super) const COLUMN: &str = "api_envelope_position";

/// The numbers of `bytea`, `real` and `double precision`. To find a type's name costs more, for each row.
const BINARY: &str = "(17, 700, 701)";

fn array(dialect: Dialect) -> &'static str {
    if dialect == Dialect::Postgres { "CAST(json_build_array(" } else { "CAST(json_array(" }
}

/// `COALESCE` turns a domain into its base type.
fn postgres_type(value: &str) -> String {
    format!("CAST(pg_typeof(COALESCE({value}, NULL)) AS text)")
}

pub(super) fn column(dialect: Dialect, sort: &[SortField]) -> String {
    let pair = |field: &SortField| match dialect.quote(field.column) {
        // JSON has dates in one form, whatever the connection's `DateStyle`. But `extra_float_digits` can
        // round a float, and `bytea_output` respells bytes. Their binary form follows the name of their type.
        name if dialect == Dialect::Postgres => format!(
            "CASE WHEN {name} IS NULL THEN NULL WHEN CAST(pg_typeof(COALESCE({name}, NULL)) AS oid) IN {BINARY} \
             THEN {0} || '=' || encode(record_send(ROW({name})), 'hex') ELSE {0} END, {name}",
            postgres_type(&name)
        ),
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
        if let Some(exact) = from_binary(&name) {
            return Some(exact);
        }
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

/// Whether one probe may have SQLite's integer where the other has its real, which can be equal to it.
pub(super) fn has_other_numbers(first: &str, second: &str) -> bool {
    let [own, other] = [first, second]
        .map(|probe: &str| probe.split('"').filter(|word| ["integer", "real"].contains(word)));
    (first.contains("real") || second.contains("real")) && own.ne(other)
}

/// Reads a type's name, `=`, and the digits of a record of one value.
fn from_binary(described: &str) -> Option<(String, Stored)> {
    let (name, record) = described.split_once('=')?;
    // The value follows the number of columns, its type and its length, each of four bytes.
    let digits = record.get(24..)?;
    let text = match name {
        "real" => format!("{:?}", f32::from_bits(u32::from_str_radix(digits, 16).ok()?)),
        "double precision" => {
            format!("{:?}", f64::from_bits(u64::from_str_radix(digits, 16).ok()?))
        }
        "bytea" => format!("\\x{digits}"),
        _ => return None,
    };
    Some((name.to_owned(), Stored::typed(name, &text)))
}
