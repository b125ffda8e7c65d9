//! The parts of an adapter: a function such as `page.fetch` for another database driver or ORM.
//!
//! This module writes the statement of a page and checks its rows. An adapter binds the values and runs the
//! statement. This crate's adapters for sqlx, sea-orm and diesel use nothing else, so yours gives the same guarantees.
//!
//! - If the driver shows a row's values as the database sent them, implement [`Driver`] and [`KeyPart`], and use
//!   [`Query`].
//! - If it shows them only as Rust types, as most ORMs do, use [`OrmQuery`].
//!
//! [Writing an adapter](crate::manual::adapters) has a whole example.

mod aggregate;
mod binary;
mod bounds;
mod class;
mod columns;
mod decimal;
mod driver;
mod error;
mod guard;
mod items;
mod kept;
mod key;
mod lock;
mod orm;
mod overrides;
mod placeholders;
mod plan;
mod query;
mod recompile;
mod rows;
mod scan;
mod select;
mod source;
mod statement;
mod subquery;
mod types;
mod value;

pub use self::{
    class::PartType,
    driver::{Driver, KeyPart},
    error::{BindError, Error},
    key::Key,
    orm::{Orm, OrmQuery, Piece},
    query::{Query, count},
    value::Value,
};
