//! Finds a member that the type has a field for, and that is not in the value that the type gave.

use super::{
    Fit, NO_EXTRAS, Pass, TOP, changes, correct::Verdict, fields::Setting, memory::Standing,
};
use crate::{
    error::Builtin,
    input::{
        Fault,
        tree::{
            Extra, Input, Probe, Sample,
            refusal::{self, Cause, Refusal, Subject},
        },
    },
};

/// How many missing fields are made up, one after another, to see what the type reads after them.
const MAX_MADE_UP: usize = 4;
/// An enum that is given this lists its variants.
static NO_VARIANT: &str = "\u{1}";

impl<'a> Fit<'_, 'a> {
    /// The fault of a pass that succeeded without something that was sent.
    #[inline]
    pub(super) fn dropped(&self, pass: &Pass) -> Option<Fault> {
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
        while let Some((objects, is_in_map)) = groups.pop() {
            let (lists, objects): (Vec<usize>, Vec<usize>) =
                objects.into_iter().partition(|object| self.node(*object).asked.get().list);
            let mut descend = |mut members: Vec<usize>, is_in_map: bool| {
                members.retain(|member| !self.spots[*member].members.is_empty());
                if !is_body && members.first().is_some_and(|first| !self.is_recursive(*first)) {
                    groups.push((members, is_in_map));
                }
            };
            descend(self.buffered(&lists), is_in_map);
            let Some(&first) = objects.first() else { continue };
            let is_safe = |member: &usize| match self.spots[*member].known {
                Some(Standing::Certain) => true,
                Some(Standing::Swallowed) => pass.refusals.is_empty(),
                None => false,
            };
            let (safe, open): (Vec<usize>, Vec<usize>) =
                self.buffered(&objects).into_iter().partition(is_safe);
            safe.into_iter().for_each(|member| descend(vec![member], false));
            let found = self.survey(Setting::within(first), open.clone(), &[]);
            let mut fields: Vec<usize> = Vec::new();
            for field in &found.fields {
                let named = open.iter().copied().filter(|it| self.node(*it).name == field.name);
                let members: Vec<usize> = named.collect();
                let is_read = field.is_fatal || field.is_first && pass.refusals.is_empty();
                if !is_read && let Some(fault) = self.unread(&members, pass) {
                    return Some(fault);
                }
                members.iter().for_each(|member| self.spots[*member].is_field.set(true));
                fields.extend(&members);
                descend(members, false);
            }
            let mut others = found.others;
            others.retain(|member| self.says_something(*member));
            if is_body || others.is_empty() || found.has_rest && pass.refusals.is_empty() {
            } else if !found.has_rest {
                let behind = self.behind_a_choice(first, fields, &others);
                if let Some(fault) =
                    behind.or_else(|| self.behind_a_missing_field(first, &others, pass))
                {
                    return Some(fault);
                }
            } else if let Some(fault) = self.unread(&others[..1], pass) {
                return Some(fault);
            } else if !is_in_map {
                // A map inside a map is most often a `Value`, which has any depth and drops nothing.
                descend(others, true);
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
            let structs = repeated.count(|refusal| refusal.cause == Cause::Duplicate);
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
            return self.cause(last, pass, &baited);
        }
        // If each item of a list falls back by itself, each must have succeeded.
        let (_, all_structs, successes) = twice(&members);
        if all_structs <= structs || successes >= members.len() {
            return None;
        }
        self.cause(
            last,
            pass,
            &self.probe(
                &members.iter().map(|it| (*it, Probe::Bait(0))).collect::<Vec<_>>(),
                NO_EXTRAS,
            ),
        )
    }

    /// Why a spot was dropped: the first refusal of `pass` that a bait in the spot forestalls.
    #[inline]
    fn cause(&self, spot: usize, pass: &Pass, baited: &Pass) -> Option<Fault> {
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
            None => Some(self.conflict(spot)),
            Some((at, cause)) => {
                let fault = refusal::error_of(at, &|| drop(self.pass()))?;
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
    fn conflict(&self, spot: usize) -> Fault {
        let reason = "it cannot be used together with the others that were given";
        self.blamed_on(Fault::new(Builtin::InvalidInput, reason), spot)
    }

    /// The first of `others` that the type reads in another setting, and the last pass of that search.
    #[inline]
    fn read_with(&self, setting: Setting<'_, 'a>, others: &[usize]) -> (Pass, Option<usize>) {
        let found = self.survey(setting, others.to_vec(), &[]);
        let spot = others.iter().copied().find(|spot| found.has(&self.node(*spot).name));
        (found.last_pass, spot)
    }

    /// The fault of a name that only a later variant has. That variant is tried when `fields` are hidden.
    #[inline]
    fn behind_a_choice(
        &self,
        object: usize,
        mut fields: Vec<usize>,
        others: &[usize],
    ) -> Option<Fault> {
        while !fields.is_empty() {
            let (pass, spot) =
                self.read_with(Setting { hidden: &fields, ..Setting::within(object) }, others);
            if let Some(spot) = spot {
                return Some(self.conflict(spot));
            }
            let Cause::Missing(needed) = pass.failure()?.cause else { return None };
            fields.extract_if(.., |field| self.node(*field).name == needed).last()?;
        }
        None
    }

    /// The fault of a name that the type would have read, had a tag or another field not been missing.
    #[inline]
    fn behind_a_missing_field(
        &self,
        object: usize,
        others: &[usize],
        pass: &Pass,
    ) -> Option<Fault> {
        let mut seen: Vec<&'static str> = Vec::new();
        let names: Vec<&'static str> =
            pass.missing().filter(|name| is_new(&mut seen, name)).collect();
        let name =
            names.into_iter().find(|name| self.leads_to(object, others, &[], name, &seen))?;
        Some(self.inside(Fault::missing(name), object))
    }

    /// Whether the type reads one of `others` once it has a made-up value for `name`, besides `made_up`.
    #[inline]
    fn leads_to(
        &self,
        object: usize,
        others: &[usize],
        made_up: &[Extra<'a>],
        name: &'static str,
        seen: &[&'static str],
    ) -> bool {
        let with = |sample: Sample| {
            let extras: Vec<Extra<'a>> = [made_up, &[(name, sample)]].concat();
            let (pass, spot) =
                self.read_with(Setting { made_up: &extras, ..Setting::within(object) }, others);
            let next = pass
                .missing()
                .find(|name| !seen.contains(name))
                .filter(|_| extras.len() < MAX_MADE_UP);
            let leads = spot.is_some()
                || next.is_some_and(|next| {
                    self.leads_to(object, others, &extras, next, &[seen, &[next]].concat())
                });
            (pass, leads)
        };
        let (pass, leads) = with(Sample::Text(NO_VARIANT));
        let of_text = Subject::At(NO_VARIANT.as_ptr().addr());
        let is_of_text = |refusal: &&Refusal| refusal.subject == of_text;
        leads
            || match pass.refusals.iter().find(is_of_text).map(|refusal| refusal.cause) {
                Some(Cause::UnknownVariant(variants)) => {
                    variants.iter().any(|variant| with(Sample::Text(variant)).1)
                }
                Some(Cause::WrongType) => with(Sample::Number).1 || with(Sample::Flag).1,
                _ => false,
            }
    }
}

#[inline]
fn is_new(seen: &mut Vec<&'static str>, name: &'static str) -> bool {
    let is_new = !seen.contains(&name);
    seen.extend(is_new.then_some(name));
    is_new
}
