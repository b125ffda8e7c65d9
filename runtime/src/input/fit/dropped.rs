//! Finds a member that the type has a field for, and that is not in the value that the type gave.

use super::{
    Fit, NO_EXTRAS, Pass, TOP, changes, correct::Verdict, fields::Setting, memory::Standing,
};
use crate::{
    error::Builtin,
    input::{
        Fault,
        tree::{
            Input, Probe,
            refusal::{self, Cause, Refusal, Subject},
        },
    },
};

/// How many places are checked whose path has a name twice. A type that contains itself has any number.
const MAX_RECURSIVE: usize = 4;

impl Fit<'_, '_> {
    /// The fault of a pass that succeeded without something that was sent.
    #[inline]
    pub(super) fn dropped(&self, pass: &Pass) -> Option<Fault> {
        if self.reader.unchecked == Some(self.node(TOP).address()) {
            return None;
        }
        // In a body, a value's own fallback stands, as it does with serde_json. Only what a struct has
        // flattened is checked, and only for values that were refused.
        let is_body = self.reader.input == Input::Body;
        let is_missing = |refusal: &Refusal| matches!(refusal.cause, Cause::Missing(_));
        if is_body && (self.node(TOP).asked.get().anything || pass.refusals.iter().all(is_missing))
        {
            return None;
        }
        if !is_body && let Some(fault) = self.refused_for_good(pass) {
            return Some(fault);
        }
        // Each group holds the objects that one Rust type reads, and says whether they are in a map.
        let mut groups: Vec<(Vec<usize>, bool)> = vec![(vec![TOP], false)];
        let mut recursive: usize = 0;
        while let Some((objects, is_in_map)) = groups.pop() {
            let (lists, objects): (Vec<usize>, Vec<usize>) =
                objects.into_iter().partition(|object| self.node(*object).asked.get().list);
            let mut descend = |mut members: Vec<usize>, is_in_map: bool| {
                members.retain(|member| !self.spots[*member].members.is_empty());
                let Some(first) = members.first().filter(|_| !is_body) else { return };
                let is_recursive = self.is_recursive(*first);
                recursive += usize::from(is_recursive);
                if !is_recursive || recursive <= MAX_RECURSIVE {
                    groups.push((members, is_in_map));
                }
            };
            descend(self.buffered(&lists), is_in_map);
            let Some(&first) = objects.first() else { continue };
            let (known, open): (Vec<usize>, Vec<usize>) =
                self.buffered(&objects).into_iter().partition(|it| self.spots[*it].known.is_some());
            // Those that may be a variant's.
            let mut fields: Vec<usize> = Vec::new();
            for member in known {
                let standing = self.spots[member].known;
                if standing != Some(Standing::Certain) {
                    let is_read = standing == Some(Standing::First) && pass.refusals.is_empty();
                    if !is_read && let Some(fault) = self.unread(&[member], pass) {
                        return Some(fault);
                    }
                    fields.push(member);
                }
                descend(vec![member], false);
            }
            let found = self.survey(Setting::within(first), open.clone(), &[]);
            let mut fallible: Vec<usize> = Vec::new();
            for field in &found.fields {
                let named = open.iter().copied().filter(|it| self.node(*it).name == field.name);
                let members: Vec<usize> = named.collect();
                let is_read = field.is_fatal || field.is_first && pass.refusals.is_empty();
                if !is_read && let Some(fault) = self.unread(&members, pass) {
                    return Some(fault);
                }
                members.iter().for_each(|member| self.spots[*member].is_field.set(true));
                fields.extend(&members);
                fallible.extend(
                    members.iter().filter(|it| !field.is_fatal && self.says_something(**it)),
                );
                descend(members, false);
            }
            if objects.len() > 1
                && let Some(fault) = self.in_any_item(&fallible, pass)
            {
                return Some(fault);
            }
            let (others, empty): (Vec<usize>, Vec<usize>) =
                found.others.into_iter().partition(|member| self.says_something(*member));
            let fault = if others.is_empty() {
                None
            } else if found.has_rest {
                // A map inside a map is most often a `Value`, which has any depth and drops nothing.
                descend(if is_in_map { Vec::new() } else { others.clone() }, true);
                (!pass.refusals.is_empty()).then(|| self.unread(&others[..1], pass)).flatten()
            } else {
                let unreached = || {
                    (self.behind_a_choice(first, fields, &empty, &others)).or_else(|| {
                        self.behind_a_missing_field(Setting::within(first), &others, pass)
                    })
                };
                ((!is_body).then(unreached).flatten())
                    .or_else(|| self.taking_baits(&others, pass, &found.last_pass))
            };
            if fault.is_some() {
                return fault;
            }
        }
        None
    }

    /// The members of these objects that serde may have buffered.
    #[inline]
    fn buffered(&self, objects: &[usize]) -> Vec<usize> {
        let of = |object: &usize| {
            let node = self.node(*object);
            let is_buffered = move |member: &usize| {
                let member = self.node(*member);
                node.buffers(member) && !member.asked.get().tag
            };
            self.members(*object).filter(is_buffered)
        };
        objects.iter().flat_map(of).collect()
    }

    /// An empty input of a form, or a null, can be dropped without loss.
    #[inline]
    fn says_something(&self, spot: usize) -> bool {
        let node = self.node(spot);
        if self.reader.input == Input::Query { !node.is_blank() } else { node.source != "null" }
    }

    /// The fault of a dropped field that accepts a bait, as the tag of an enum with `#[serde(other)]` does.
    #[inline]
    fn taking_baits(&self, others: &[usize], pass: &Pass, baited: &Pass) -> Option<Fault> {
        let repeated =
            (baited.refusals != pass.refusals).then(|| self.probe_all(others, Probe::Twice))?;
        repeated.refusals.iter().find_map(|refusal| {
            let Cause::Duplicate(name) = refusal.cause else { return None };
            self.unread(&[*others.iter().find(|spot| self.node(**spot).name == name)?], pass)
        })
    }

    /// The fault of a value that no reading fits, unless its own field has a fallback for that.
    #[inline]
    fn refused_for_good(&self, pass: &Pass) -> Option<Fault> {
        let mut tested: Vec<u64> = Vec::new();
        pass.refusals.iter().find_map(|refusal| {
            let spot = self.subject(refusal)?;
            if self.spots[spot].verdict != Verdict::Refused || tested.contains(&refusal.words) {
                return None;
            }
            tested.push(refusal.words);
            let is_named = |step: &usize| !self.node(self.spots[*step].parent).asked.get().list;
            self.unread(&[self.upward(spot).find(is_named)?], pass)
        })
    }

    /// The fault of these members, which have one name, unless each is in the value that the type gave.
    #[inline]
    fn unread(&self, members: &[usize], pass: &Pass) -> Option<Fault> {
        let members: Vec<usize> =
            members.iter().copied().filter(|it| self.says_something(*it)).collect();
        let last = *members.last()?;
        // Each struct that has the field, and gets to its end, refuses the repeat. One that used to fail
        // after that point no longer does. So what is left over is a struct that used to succeed.
        let twice = |members: &[usize]| {
            let mut probes = changes(&self.upward(last).collect::<Vec<usize>>(), Probe::Late);
            probes.extend(changes(members, Probe::Twice));
            let repeated = self.probe(&probes, NO_EXTRAS);
            let is_late = |refusal: &Refusal| {
                matches!(refusal.cause, Cause::Missing(_) | Cause::Other)
                    && refusal.subject == Subject::Unknown
            };
            let structs = repeated
                .count(Refusal::is_duplicate)
                .saturating_sub(pass.count(Refusal::is_duplicate));
            let failed = pass.count(is_late).saturating_sub(repeated.count(is_late));
            (repeated.fault.is_some(), structs, structs.saturating_sub(failed))
        };
        let (is_fatal, structs, successes) = twice(&[last]);
        if is_fatal || successes > 0 && (members.len() == 1 || pass.refusals.is_empty()) {
            return None;
        }
        // A map takes a repeat, but no bait.
        let baited = self.probe_all(&[last], Probe::Bait(0));
        if baited.fault.is_some() || structs == 0 && baited.refusals.len() > pass.refusals.len() {
            return None;
        }
        if successes == 0 {
            return self.cause(&[last], pass);
        }
        // If each item of a list falls back by itself, each must have succeeded.
        let (_, all_structs, successes) = twice(&members);
        if all_structs <= structs || successes >= members.len() {
            return None;
        }
        self.cause(&members, pass)
    }

    /// Why one of these members was dropped: the first refusal of `pass` that a bait in them forestalls.
    #[inline]
    fn cause(&self, members: &[usize], pass: &Pass) -> Option<Fault> {
        let (spot, baited) = (*members.last()?, self.probe_all(members, Probe::EarlyBait(0)));
        let name = &*self.node(spot).name;
        let mut later =
            baited.refusals.iter().filter(|it| !matches!(it.subject, Subject::Bait(_))).peekable();
        let at = pass.refusals.iter().position(|refusal| {
            let is_forestalled = later.next_if_eq(&refusal).is_none();
            let is_harmless = |it: usize| self.spots[it].verdict == Verdict::Accepted;
            is_forestalled && !self.subject(refusal).is_some_and(is_harmless)
                || matches!(refusal.cause, Cause::UnknownField(fields) if fields.contains(&name))
        });
        let is_body = self.reader.input == Input::Body;
        match at.map(|at| (at, pass.refusals[at].cause)) {
            None | Some((_, Cause::Missing(_) | Cause::UnknownField(_))) if is_body => None,
            // Another item of a list has shown the name to be a field, and can be of another variant.
            None if members.len() > 1
                || self.upward(spot).any(|it| self.node(it).index().is_some()) =>
            {
                self.beside_its_siblings(spot)
            }
            None => Some(self.conflict(spot)),
            Some((at, cause)) => {
                let fault = refusal::error_of(at, &|| drop(self.full_pass()))?;
                let refusal = &pass.refusals[at];
                Some(match cause {
                    Cause::Missing(_) | Cause::UnknownField(_) => {
                        self.inside(fault, self.object_of(refusal))
                    }
                    _ => self.blamed_on(
                        fault,
                        self.subject(refusal).unwrap_or_else(|| self.culprit(refusal)),
                    ),
                })
            }
        }
    }

    #[inline]
    pub(super) fn conflict(&self, spot: usize) -> Fault {
        let reason = "it cannot be used together with the others that were given";
        self.blamed_on(Fault::new(Builtin::InvalidInput, reason), spot)
    }
}
