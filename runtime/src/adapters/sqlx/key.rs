//! The parts of a key, as values of a query.

use sqlx::{Arguments, QueryBuilder};

use super::{
    database::{SqlDatabase, SqlValue},
    misuse,
};

/// A key whose parts can be bound. `Shape` is inferred: it keeps the impl for one value apart from
/// those for tuples.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode`, `Decode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: SqlDatabase, Shape> {
    fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()>;

    /// [`SqlDatabase::misfit`] for the type of this part.
    fn misfit(part: usize, row: &DB::Row, column: &str) -> Option<&'static str>;
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, T: SqlValue<DB>> SqlKey<DB, ()> for T {
    fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()> {
        if part > 0 {
            return Err(misuse("the key of several sort columns must be a tuple"));
        }
        // `push_bind` panics on a value that cannot be encoded, and a forged cursor can hold one.
        DB::Arguments::default().add(self).map_err(sqlx::Error::Encode)?;
        sql.push_bind(self);
        Ok(())
    }

    fn misfit(_: usize, row: &DB::Row, column: &str) -> Option<&'static str> {
        DB::misfit::<T>(row, column)
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $name:ident)*] $next_index:tt $next:ident $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<DB: SqlDatabase, $($name: SqlKey<DB, ()>,)* $next: SqlKey<DB, ()>> SqlKey<DB, ((),)>
            for ($($name,)* $next,)
        {
            fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()> {
                match part {
                    $($index => self.$index.bind(0, sql),)*
                    _ => self.$next_index.bind(0, sql),
                }
            }

            fn misfit(part: usize, row: &DB::Row, column: &str) -> Option<&'static str> {
                match part {
                    $($index => $name::misfit(0, row, column),)*
                    _ => $next::misfit(0, row, column),
                }
            }
        }
        tuples!([$($index $name)* $next_index $next] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);
