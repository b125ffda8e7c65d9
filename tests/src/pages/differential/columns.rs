//! The columns and the settings that a walk can draw.

/// The Rust type that a column is read as.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Integer,
    Float,
    Decimal,
    Time,
    Text,
    /// Numbers and texts in one column of SQLite's, all read as text.
    Mixed,
}

pub struct Column {
    pub kind: Kind,
    pub ty: &'static str,
    /// That in the other part of a `UNION`.
    pub other_ty: &'static str,
    /// SQL, separated by `; `.
    pub values: &'static str,
    /// Expressions of `v`, which all give the kind's type.
    pub plain: &'static str,
    pub aggregates: &'static [&'static str],
    pub computed: &'static [&'static str],
    /// Whether its values, read as the kind's type, are bound as they are stored.
    pub has_exact_key: bool,
    /// A part of the cause, if even a plain walk may be refused.
    pub refusal: Option<&'static str>,
}

fn column(kind: Kind, ty: &'static str, values: &'static str) -> Column {
    let (aggregates, computed) = (&["max(v)", "min(v)"], &["CASE WHEN g > 1 THEN v END"]);
    Column {
        kind,
        ty,
        other_ty: ty,
        values,
        plain: "v",
        aggregates,
        computed,
        has_exact_key: kind != Kind::Mixed,
        refusal: None,
    }
}

impl Column {
    fn or(self, other_ty: &'static str) -> Self {
        Self { other_ty, ..self }
    }

    fn with(self, aggregates: &'static [&'static str], computed: &'static [&'static str]) -> Self {
        Self { aggregates, computed, ..self }
    }

    fn read_as(self, plain: &'static str) -> Self {
        Self { plain, ..self }
    }
}

const INTEGERS: &str = "1; 2; 3; 4; 5; 7; 11; 12; 25; 38; 104; -6; -17; 0; 33334; 33331";
const BIG_INTEGERS: &str =
    "9007199254740993; 9007199254740992; 9007199254741013; -1; 0; 27; 3; 1001";
const FLOATS: &str = "0.1; 0.2; 0.3; 0.30000000000000004; 1.25; 2.7; 3.333333333333333; 3.3333333333333335; \
                      -4.6; 0; 16777217; 5.51; 8.9; -0.7";
const DECIMALS: &str =
    "0.10; 0.11; 1.25; 2.70; 3.33; 3.34; -4.60; 0; 9999.99; 5.51; 8.90; -0.01; 10.50";
const TIMES: &str = "'2026-10-25 00:30:00.000001'; '2026-10-25 00:30:00.000002'; '2026-10-25 00:30:01.5'; \
                     '2026-10-25 02:15:00'; '2026-10-25 02:30:07.25'; '1999-12-31 23:59:59.999999'; \
                     '2026-01-01 00:00:00'; '2026-01-01 00:00:03.125'";
const WORDS: &str =
    "'a'; 'A'; 'á'; 'b'; 'Bc'; 'a '; ''; 'ab'; 'ß'; 'ss'; '10'; '9'; 'Zebra'; 'mole'; 'Kiwi'";
const MIXED: &str = "1; 2; 7; 10; 25; 100; -3; 1.5; '5'; '07'; 'a'; '1e1'; ''; 30";

pub const POSTGRES_TYPES: &str = "CREATE EXTENSION citext; \
    CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level1', deterministic = false)";

pub const POSTGRES_SETTINGS: &[&[&str]] = &[
    &["SET extra_float_digits = 0", "SET extra_float_digits = 1", "SET extra_float_digits = -12"],
    &["SET DateStyle = 'ISO, MDY'", "SET DateStyle = 'SQL, DMY'"],
    &["SET TIME ZONE 'UTC'", "SET TIME ZONE 'CET-1CEST,M3.5.0,M10.5.0/3'"],
    &["SET enable_seqscan = on", "SET enable_seqscan = off"],
    &["SET plan_cache_mode = auto", "SET plan_cache_mode = force_generic_plan"],
    &["SET jit = off; SET bytea_output = hex", "SET jit = off; SET bytea_output = escape"],
];

pub fn postgres() -> Vec<Column> {
    use Kind::*;
    let text = |ty| column(Text, ty, WORDS).with(&["max(v)", "min(v)"], &["v || 'x'", "lower(v)"]);
    vec![
        column(Integer, "bigint", INTEGERS)
            .or("integer")
            .with(&["count(v)", "max(v)"], &["v % 3", "v / g"]),
        column(Integer, "bigint", BIG_INTEGERS),
        column(Float, "double precision", FLOATS)
            .or("real")
            .with(&["max(v)", "min(v) / 3"], &["v * 1.1", "v / g"]),
        column(Decimal, "numeric(9, 2)", DECIMALS)
            .or("integer")
            .with(&["avg(v)", "sum(v)"], &["v / 3", "v / g"]),
        column(Decimal, "numeric", INTEGERS).with(&["avg(v)"], &["v / 7"]),
        column(Time, "timestamp", TIMES)
            .or("date")
            .with(&["max(v)"], &["v + g * interval '1.5 second'"]),
        text("text").or("varchar(9)"),
        text("text COLLATE nocase"),
        text("varchar(9) COLLATE \"und-x-icu\""),
        text("char(5)"),
        text("citext"),
    ]
}

pub const MYSQL_SETTINGS: &[&[&str]] = &[
    &[
        "SET div_precision_increment = 4",
        "SET div_precision_increment = 0",
        "SET div_precision_increment = 9",
    ],
    &[
        "SET sql_mode = ''",
        "SET sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES'",
        "SET sql_mode = 'ONLY_FULL_GROUP_BY'",
    ],
    &["SET optimizer_switch = 'derived_merge=on'", "SET optimizer_switch = 'derived_merge=off'"],
    &["SET time_zone = '+00:00'", "SET time_zone = '+05:30'"],
];

pub fn mysql(is_mysql: bool) -> Vec<Column> {
    use Kind::*;
    let text =
        |ty| column(Text, ty, WORDS).with(&["max(v)", "min(v)"], &["concat(v, 'x')", "lower(v)"]);
    let quotients: &[&str] = &["v / 3", "v / g", "coalesce(v / 7, 0)", "v / 100000"];
    let levels = "'low'; 'high'; 'mid'; 'extreme'; 'none'; 'all'";
    vec![
        column(Integer, "bigint", INTEGERS)
            .or("integer")
            .with(&["count(v)", "max(v)"], &["v % 3", "v DIV g"]),
        column(Integer, "bigint", BIG_INTEGERS),
        column(Float, "double", FLOATS)
            .or("float")
            .with(&["max(v)", "min(v) / 3"], &["v * 1.1", "v / g"]),
        column(Float, "float", FLOATS)
            .with(&["max(v)", "avg(v)"], &["v * 1.1", "coalesce(v, 0.1)"]),
        column(Float, "double(8, 2)", DECIMALS)
            .or("float(7, 2)")
            .with(&["max(v) / 3", "avg(v)"], &["v / 3", "v * 1.1"]),
        column(Decimal, "decimal(9, 2)", DECIMALS)
            .or("integer")
            .with(&["avg(v)", "sum(v) / 7"], quotients),
        column(Decimal, "integer", INTEGERS)
            .read_as("v / 3")
            .with(&["avg(v)", "sum(v)"], quotients),
        column(Time, "datetime(6)", TIMES)
            .or("datetime")
            .with(&["max(v)"], &["v + INTERVAL (g / 3) SECOND"]),
        Column {
            refusal: Some("by more digits than it shows"),
            ..column(Time, "datetime(1)", TIMES)
                .or("date")
                .with(&["max(v)"], &["v + INTERVAL (g / 3) SECOND"])
        },
        text("varchar(9) COLLATE utf8mb4_general_ci").or("char(5) COLLATE utf8mb4_general_ci"),
        text("varchar(9) CHARACTER SET latin1").or("varchar(9)"),
        text("varchar(9) COLLATE utf8mb4_bin").or("varchar(9) COLLATE utf8mb4_general_ci"),
        text(if is_mysql {
            "varchar(9) COLLATE utf8mb4_0900_as_cs"
        } else {
            "varchar(9) COLLATE utf8mb4_unicode_nopad_ci"
        }),
        Column {
            refusal: Some("in another order than it compares"),
            ..column(Text, "enum('none', 'low', 'mid', 'high', 'extreme', 'all')", levels)
        },
    ]
}

pub const SQLITE_SETTINGS: &[&[&str]] = &[
    &["PRAGMA reverse_unordered_selects = off", "PRAGMA reverse_unordered_selects = on"],
    &["PRAGMA automatic_index = on", "PRAGMA automatic_index = off"],
];

pub fn sqlite() -> Vec<Column> {
    use Kind::*;
    let text = |ty| column(Text, ty, WORDS).with(&["max(v)", "min(v)"], &["v || 'x'", "lower(v)"]);
    vec![
        column(Integer, "integer", INTEGERS)
            .or("numeric")
            .with(&["count(v)", "sum(v)"], &["v % 3", "v / g"]),
        column(Integer, "integer", BIG_INTEGERS).or("blob"),
        column(Float, "real", FLOATS).with(&["max(v)", "min(v) / 3"], &["v * 1.1", "v / g"]),
        Column { has_exact_key: false, ..column(Time, "text", TIMES) },
        text("text"),
        text("text COLLATE NOCASE").or("text"),
        text("text").or("text COLLATE RTRIM"),
        column(Mixed, "integer", MIXED).or("text"),
        column(Mixed, "text", MIXED).or("integer"),
        column(Mixed, "text", MIXED).or("blob"),
        column(Mixed, "real", MIXED).or("integer"),
        column(Mixed, "blob", MIXED).or("real"),
    ]
}
