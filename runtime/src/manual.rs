//! The guides. The reference pages are in the repository's `docs` folder.

#[doc = include_str!("../guide/tutorial.md")]
pub mod tutorial {}

#[doc = include_str!("../guide/recipes.md")]
pub mod recipes {}

#[doc = include_str!("../guide/adapters.md")]
pub mod adapters {}

#[doc = include_str!("../guide/choosing.md")]
pub mod choosing {}
