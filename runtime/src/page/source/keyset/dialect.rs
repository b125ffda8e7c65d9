//! How each family of SQL writes names and values.

/// A family of SQL. It decides how names are quoted and where NULLs go in a sort that does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL. NULL is larger than any value.
    Postgres,
    /// SQLite. NULL is smaller than any value.
    Sqlite,
    /// MySQL and MariaDB. NULL is smaller than any value.
    MySql,
}

impl Dialect {
    /// Whether an `ORDER BY` in this direction ends with the NULLs, unless it says otherwise.
    #[inline]
    pub(super) fn puts_nulls_last(self, descending: bool) -> bool {
        descending != (self == Self::Postgres)
    }

    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn quote(self, name: &str) -> String {
        let mut quoted = String::with_capacity(name.len() + 2);
        self.push_quoted(name, &mut quoted);
        quoted
    }

    #[inline]
    pub(crate) fn push_quoted(self, name: &str, out: &mut String) {
        // SQLite reads an unknown name in double quotes as a string, and would sort by a constant.
        let mark = if self == Self::Postgres { '"' } else { '`' };
        out.push(mark);
        for letter in name.chars() {
            if letter == mark {
                out.push(mark);
            }
            out.push(letter);
        }
        out.push(mark);
    }

    /// Appends what stands for the value with this number, from 1.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn push_placeholder(self, number: usize, out: &mut String) {
        use std::fmt::Write as _;

        out.push(if self == Self::Postgres { '$' } else { '?' });
        if self != Self::MySql {
            let _ = write!(out, "{number}");
        }
    }
}
