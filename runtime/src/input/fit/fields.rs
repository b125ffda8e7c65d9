//! Finds which names a type has, by giving each a bait for a value and seeing which baits it refuses.

use super::{Fit, Offering, Pass, TOP, changes};
use crate::input::tree::{
    Extra, NO_FIELD, Node, Probe, Reader, Sample,
    refusal::{Cause, Refusal, Subject},
};

/// A member that only a map reads. It comes first, so a bait that is refused before it is a field's.
pub(super) static ANY_NAME: Extra<'static> = (NO_FIELD, Sample::Bait(u32::MAX));

/// The names that a type has, of those that were asked about.
#[derive(Debug, Default)]
pub(in crate::input) struct Found<'a> {
    pub(super) fields: Vec<Field<'a>>,
    /// Whether it also reads or refuses any other name, as a map does.
    pub(in crate::input) has_rest: bool,
    /// Whether some part of it failed before it had read everything, so that it can have more.
    pub(in crate::input) is_partial: bool,
    /// The members that are no field.
    pub(super) others: Vec<usize>,
    pub(super) last_pass: Pass,
}

/// What else is changed while names are tested.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting<'s, 'a> {
    /// The object that gets the members which the input does not have.
    pub(super) object: usize,
    pub(super) made_up: &'s [Extra<'a>],
    pub(super) hidden: &'s [usize],
    pub(super) bait: fn(u32) -> Probe,
    /// How many parts of the type are known to refuse the bait. Only one more is news.
    pub(super) known_readers: usize,
}

impl Setting<'_, '_> {
    #[inline]
    pub(super) fn within(object: usize) -> Self {
        Self { object, made_up: &[], hidden: &[], bait: Probe::Bait, known_readers: 0 }
    }
}

#[derive(Debug)]
pub(super) struct Field<'a> {
    pub(super) name: &'a str,
    /// Whether the type failed because of the bait.
    pub(super) is_fatal: bool,
    /// Whether the bait was the first thing that the type refused.
    pub(super) is_first: bool,
}

impl Found<'_> {
    #[inline]
    pub(in crate::input) fn names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|field| field.name)
    }

    #[inline]
    pub(in crate::input) fn has(&self, name: &str) -> bool {
        self.names().any(|field| field == name)
    }
}

/// Which of some members of `top`, and of some names that it lacks, its type has.
#[inline]
pub(in crate::input) fn fields_among<'a>(
    reader: &Reader<'a>,
    top: &'a Node<'a>,
    offer: Offering<'_>,
    is_asked_about: &dyn Fn(&Node<'_>) -> bool,
    absent: &[&'a str],
) -> Found<'a> {
    let fit = Fit::new(reader, top, 0, offer);
    let members = fit.spots[TOP].members.clone().filter(|member| is_asked_about(fit.node(*member)));
    // The other members may not have their readings yet, so the baits go before them.
    fit.survey(
        Setting { bait: Probe::EarlyBait, ..Setting::within(TOP) },
        members.collect(),
        absent,
    )
}

impl<'a> Fit<'_, 'a> {
    /// Finds the fields among the spots in `open`, and among the names in `absent`.
    /// A pass finds one or more, and they then get their own values back. So the number of passes depends on
    /// the fields of the type, and not on how many other names there are.
    #[inline]
    pub(super) fn survey(
        &self,
        Setting { object, made_up, hidden, bait, .. }: Setting<'_, 'a>,
        mut open: Vec<usize>,
        absent: &[&'a str],
    ) -> Found<'a> {
        let mut found = Found::default();
        // A bait's number is its spot, and the absent names are numbered after the spots.
        let name_of = |number: usize| match number.checked_sub(self.spots.len()) {
            None => Some(&*self.node(number).name),
            Some(at) => absent.get(at).copied(),
        };
        open.extend(self.spots.len()..self.spots.len() + absent.len());
        // Those that are not baited are hidden, unless they were found.
        let probe = |open: &[usize], baited: &[usize], any_name: &[Extra<'a>]| {
            let sent = |numbers: &[usize]| -> Vec<usize> {
                numbers.iter().copied().filter(|number| *number < self.spots.len()).collect()
            };
            let mut probes = changes(&[hidden, &sent(open)].concat(), Probe::Hidden);
            probes.extend(sent(baited).into_iter().map(|spot| (spot, bait(spot as u32))));
            let absent = baited.iter().filter(|number| **number >= self.spots.len());
            let extras = absent.filter_map(|it| Some((name_of(*it)?, Sample::Bait(*it as u32))));
            self.probe(
                &probes,
                (
                    object,
                    &any_name.iter().chain(made_up).copied().chain(extras).collect::<Vec<_>>(),
                ),
            )
        };
        while !open.is_empty() {
            let pass = probe(&[], &open, &[ANY_NAME]);
            let before = found.fields.len();
            found.is_partial = !pass.refusals.is_empty();
            found.has_rest = pass.refusals.iter().any(is_about_any_name);
            for (at, refusal) in pass.refusals.iter().enumerate() {
                let (is_fatal, is_first) =
                    (pass.fault.is_some() && at + 1 == pass.refusals.len(), at == 0);
                let mut add = |name: &'a str| {
                    if !found.has(name) {
                        found.fields.push(Field { name, is_fatal, is_first });
                    }
                };
                match (refusal.subject, refusal.cause) {
                    // A struct that refuses unknown names lists its own.
                    (_, Cause::UnknownField(fields)) => {
                        let names = open.iter().filter_map(|number| name_of(*number));
                        names.filter(|name| fields.contains(name)).for_each(add);
                    }
                    (Subject::Bait(number), _) => {
                        name_of(number as usize).into_iter().for_each(&mut add)
                    }
                    _ => {}
                }
            }
            // Some types, such as a UUID, refuse a bait without showing it.
            if found.fields.len() == before && !found.has_rest && anonymous(&pass) > 0 {
                let usual = anonymous(&probe(&open, &[], &[]));
                if anonymous(&probe(&open, &[], &[ANY_NAME])) > usual {
                    found.has_rest = true;
                } else if anonymous(&pass) > usual {
                    let mut suspects: &[usize] = &open;
                    while let (earlier @ [_, ..], later) = suspects.split_at(suspects.len() / 2) {
                        let is_earlier = anonymous(&probe(&open, earlier, &[])) > usual;
                        suspects = if is_earlier { earlier } else { later };
                    }
                    let field = |name: &'a str| Field { name, is_fatal: false, is_first: false };
                    found.fields.extend(name_of(suspects[0]).map(field));
                }
            }
            found.last_pass = pass;
            let new = &found.fields[before..];
            if new.is_empty() {
                break;
            }
            open.retain(|number| !new.iter().any(|field| Some(field.name) == name_of(*number)));
        }
        open.retain(|number| *number < self.spots.len());
        found.has_rest &= !open.is_empty();
        Found { others: open, ..found }
    }
}

#[inline]
fn is_about_any_name(refusal: &Refusal) -> bool {
    !matches!(refusal.cause, Cause::UnknownField(_))
        && [Subject::Bait(u32::MAX), Subject::At(NO_FIELD.as_ptr().addr())]
            .contains(&refusal.subject)
}

#[inline]
fn anonymous(pass: &Pass) -> usize {
    pass.count(Refusal::is_anonymous)
}
