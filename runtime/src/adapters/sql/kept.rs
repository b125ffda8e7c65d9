//! The statements that a list has written lately. Most requests have the SELECT and the kind of position that an
//! earlier one had, and differ only in their values.

use std::{
    any::Any,
    mem::{Discriminant, discriminant},
    sync::{Arc, PoisonError},
};

use super::{
    class::Class,
    plan::{Plan, Request},
    recompile::Recompiling,
    select::{Select, Written},
};
use crate::page::{Keyset, request::checked::Checked};

/// Clients choose filters, sorts and limits, so a list keeps only this many. The oldest gives way.
const MAX_STATEMENTS: usize = 16;
/// The statement of a SELECT with more bytes is not kept.
const MAX_SELECT: usize = 8 * 1024;

/// A statement, and all that it was written from.
pub(super) struct Kept {
    pub(super) select: Select,
    pub(super) plan: Plan,
    text: String,
    binds: usize,
    is_finished: bool,
    is_numbered_by_driver: bool,
    keyset: Keyset,
    classes: Vec<Class>,
    is_long: bool,
    fetch_limit: usize,
    recompiling: Discriminant<Recompiling>,
}

impl Kept {
    pub(super) fn get<Key>(
        checked: &Checked<Key>,
        request: &Request<'_>,
        written: Written<'_>,
    ) -> Result<Arc<Self>, String> {
        // Stored values bring the names of their types into the text, and offsets are too many to keep.
        let is_kept = request.stored.is_empty()
            && request.names.is_none()
            && request.offset == 0
            && written.text.len() <= MAX_SELECT;
        let all = || checked.state.statements.lock().unwrap_or_else(PoisonError::into_inner);
        let serves = |kept: &&Arc<dyn Any + Send + Sync>| {
            kept.downcast_ref::<Self>().is_some_and(|kept| kept.serves(request, written))
        };
        if is_kept
            && let Some(kept) =
                all().iter().find(serves).and_then(|kept| kept.clone().downcast().ok())
        {
            return Ok(kept);
        }

        let mut select = Select::read(written, request.dialect, checked.sort)?;
        select.check(checked)?;
        let kept = Arc::new(Self {
            plan: Plan::new(request, &mut select),
            select,
            text: written.text.to_owned(),
            binds: written.binds,
            is_finished: written.is_finished,
            is_numbered_by_driver: written.is_numbered_by_driver,
            keyset: request.keyset.clone(),
            classes: request.classes.to_vec(),
            is_long: request.is_long,
            fetch_limit: request.fetch_limit,
            recompiling: discriminant(&request.recompiling),
        });
        if is_kept {
            let mut all = all();
            all.truncate(MAX_STATEMENTS - 1);
            all.insert(0, kept.clone());
        }
        Ok(kept)
    }

    fn serves(&self, request: &Request<'_>, written: Written<'_>) -> bool {
        // Each field is named, so that a new one cannot be forgotten. The keyset has the dialect.
        let Request {
            dialect: _,
            stored: _,
            names: _,
            offset: _,
            keyset,
            classes,
            is_long,
            fetch_limit,
            recompiling,
        } = *request;
        (self.fetch_limit, self.is_long) == (fetch_limit, is_long)
            && self.recompiling == discriminant(&recompiling)
            && self.classes == classes
            && self.keyset.is_same(keyset)
            && written
                == Written {
                    text: &self.text,
                    binds: self.binds,
                    is_finished: self.is_finished,
                    is_numbered_by_driver: self.is_numbered_by_driver,
                }
    }
}
