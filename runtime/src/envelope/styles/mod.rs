//! One file for each built-in style.

pub(crate) mod drf;
pub(crate) mod error_list;
pub(crate) mod flat;
pub(crate) mod nested;
pub(crate) mod ok_flag;
pub(crate) mod problem;
pub(crate) mod typed;

use super::layout::{Layout, Member, Slot, Wrapper};
use crate::error::Spelling;
