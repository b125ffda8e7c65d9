//! Compares the enums of sorts that a contract names in `sorts`.
//!
//! A client never sees an enum's name, so the file has none. Each enum of the file is paired with one of
//! the program by the sorts that they have.

use std::collections::{BTreeMap, BTreeSet};

use super::difference::{
    Difference,
    Severity::{Breaking, Safe},
};

/// The sorts of one enum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct SortNames {
    /// What messages call it. A file of format 2 has it, and a later one does not.
    pub(super) label: Option<String>,
    /// The default comes first.
    pub(super) names: Vec<String>,
}

#[inline]
pub(super) fn lost(sort: &str) -> String {
    let reversal =
        sort.strip_prefix('-').map(|own| format!(", or `reversible` on that of `{own}`"));
    format!(
        "lost the sort `{sort}`: to keep it, write `rename = {sort:?}` on the variant{}",
        reversal.unwrap_or_default()
    )
}

/// `listed` has the sorts of each named list. An enum that left `sorts` for one of those is still guarded.
#[inline]
pub(super) fn compare(
    old: &[SortNames],
    new: &[SortNames],
    listed: &[SortNames],
    found: &mut Vec<Difference>,
) {
    let all: Vec<&SortNames> = new.iter().chain(listed).collect();
    let partners = pair(old, &all, new.len());
    for (at, before) in old.iter().enumerate() {
        match partners.get(&at) {
            Some(&partner) if partner < new.len() => compare_names(before, all[partner], found),
            Some(_) => {
                let text = format!("{} is now guarded by a list", before.title());
                found.push(Difference::new(Safe, before.subject(), text));
            }
            None => {
                let text = format!("{} is gone, with its sorts", before.title());
                found.push(Difference::new(Breaking, before.subject(), text));
            }
        }
    }
    let taken: BTreeSet<usize> = partners.into_values().collect();
    for (_, now) in new.iter().enumerate().filter(|(at, _)| !taken.contains(at)) {
        let text = format!("{} is new: it sorts by {}", now.title(), now.names.join(", "));
        found.push(Difference::new(Safe, now.subject(), text));
    }
}

/// The place in `new` of each old enum's partner. Only the first `enums` of `new` can be a partner that has
/// lost something. Pairs are made in rounds, the surest first.
#[inline]
fn pair(old: &[SortNames], new: &[&SortNames], enums: usize) -> BTreeMap<usize, usize> {
    type Fits = fn(&SortNames, &SortNames) -> bool;
    let rounds: [(Fits, usize); 5] = [
        (|old, new| old.label.is_some() && old.label == new.label, enums),
        (|old, new| old.names == new.names, enums),
        (SortNames::is_kept_by, enums),
        (SortNames::is_kept_by, new.len()),
        (|old, new| old.count_shared(new) > 0, enums),
    ];
    // An enum with many sorts has the fewest partners to choose from.
    let mut due: Vec<usize> = (0..old.len()).collect();
    due.sort_by_key(|at| std::cmp::Reverse(old[*at].names.len()));
    let mut is_free: Vec<bool> = vec![true; new.len()];
    let mut partners: BTreeMap<usize, usize> = BTreeMap::new();
    for (fits, count) in rounds {
        due.retain(|at| {
            let before = &old[*at];
            let candidates =
                (0..count).filter(|other| is_free[*other] && fits(before, new[*other]));
            let best = candidates.min_by_key(|other| {
                (before.names.len() - before.count_shared(new[*other]), new[*other].names.len())
            });
            let Some(best) = best else { return true };
            is_free[best] = false;
            partners.insert(*at, best);
            false
        });
    }
    partners
}

#[inline]
fn compare_names(before: &SortNames, now: &SortNames, found: &mut Vec<Difference>) {
    let mut note = |severity, what: String| {
        found.push(Difference::new(severity, now.subject(), format!("{} {what}", now.title())));
    };
    for sort in before.names.iter().filter(|sort| !now.names.contains(sort)) {
        note(Breaking, lost(sort));
    }
    for sort in now.names.iter().filter(|sort| !before.names.contains(sort)) {
        note(Safe, format!("has a new sort `{sort}`"));
    }
    if let (Some(before), Some(now)) = (before.names.first(), now.names.first())
        && before != now
    {
        note(Breaking, format!("changed its default from `{before}` to `{now}`"));
    }
}

impl SortNames {
    #[inline]
    fn count_shared(&self, other: &Self) -> usize {
        self.names.iter().filter(|name| other.names.contains(name)).count()
    }

    #[inline]
    fn is_kept_by(&self, now: &Self) -> bool {
        self.names.first() == now.names.first() && self.count_shared(now) == self.names.len()
    }

    /// An enum that is gone has no name any more, so an update accepts that as `sorts`.
    #[inline]
    fn subject(&self) -> &str {
        self.label.as_deref().unwrap_or("sorts")
    }

    #[inline]
    fn title(&self) -> String {
        self.label.clone().unwrap_or_else(|| format!("the enum of {}", self.names.join(", ")))
    }
}
