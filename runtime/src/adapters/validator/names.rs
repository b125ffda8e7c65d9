//! `validator` knows a field by its Rust name, and serde may have renamed it. This finds the name
//! that the client uses, from what it sent and from what the type declares.

use serde_json::Value;
use validator::ValidationErrorsKind as Kind;

use crate::input::{Step, member};

/// The function `input::declared` for one type.
pub(super) type Declared = fn(&[Step]) -> Option<&'static [&'static str]>;

#[derive(Clone)]
pub(super) struct Place<'a> {
    steps: Vec<Step>,
    /// What the request has there, or null.
    sent: &'a Value,
    declared: Declared,
}

impl<'a> Place<'a> {
    pub(super) fn root(sent: &'a Value, declared: Declared) -> Self {
        Self { steps: Vec::new(), sent, declared }
    }

    pub(super) fn path(&self) -> String {
        self.steps.iter().fold(String::new(), |path, step| match step {
            Step::Name(name) => member(&path, name),
            Step::Index(index) => format!("{path}[{index}]"),
        })
    }

    pub(super) fn item(&self, index: usize) -> Self {
        // `validator` numbers the values of a map too, in an order that means nothing to a client.
        if self.sent.is_object() {
            return Self { sent: &Value::Null, ..self.clone() };
        }
        self.then(Step::Index(index), &self.sent[index])
    }

    pub(super) fn field(&self, rust_name: &str, kind: &Kind) -> Self {
        let declared = (self.declared)(&self.steps);
        let by_spelling = self.spelled_like(rust_name, declared);
        if let (None, None, Kind::Struct(inner)) = (by_spelling, declared, kind)
            && inner.errors().keys().any(|name| self.spelled_like(name, None).is_some())
        {
            // It is flattened: its fields are here.
            return self.clone();
        }
        // A plain field that was left out can fail a rule. A list or struct that fails was sent, so
        // if its own name is not there, it came under an alias.
        let sure =
            by_spelling.filter(|name| matches!(kind, Kind::Field(_)) || !self.sent[name].is_null());
        let name =
            sure.or_else(|| self.holding(kind, declared)).or(by_spelling).unwrap_or(rust_name);
        self.then(Step::Name(name.to_owned()), &self.sent[name])
    }

    fn then(&self, step: Step, sent: &'a Value) -> Self {
        Self { steps: [&self.steps[..], &[step]].concat(), sent, declared: self.declared }
    }

    /// The members that the client sent and the type reads.
    fn members(
        &self,
        declared: Option<&'static [&'static str]>,
    ) -> impl Iterator<Item = (&'a str, &'a Value)> {
        let members =
            self.sent.as_object().into_iter().flatten().map(|(name, value)| (name.as_str(), value));
        members.filter(move |(name, _)| declared.is_none_or(|declared| declared.contains(name)))
    }

    /// Undoes `rename_all`.
    fn spelled_like(
        &self,
        rust_name: &str,
        declared: Option<&'static [&'static str]>,
    ) -> Option<&'a str> {
        fn letters(name: &str) -> impl Iterator<Item = char> {
            name.trim_start_matches("r#")
                .chars()
                .filter(|c| c.is_alphanumeric())
                .map(|c| c.to_ascii_lowercase())
        }
        let names = self
            .members(declared)
            .map(|(name, _)| name)
            .chain(declared.into_iter().flatten().copied());
        names
            .filter(|name| letters(name).eq(letters(rust_name)))
            .min_by_key(|name| *name != rust_name)
    }

    /// Undoes `rename`: the one member that holds what failed.
    fn holding(&self, kind: &Kind, declared: Option<&'static [&'static str]>) -> Option<&'a str> {
        let fits = |sent: &Value| match kind {
            Kind::Struct(_) => sent.is_object(),
            Kind::List(_) => sent.is_array(),
            // A query holds numbers as text.
            Kind::Field(rules) => {
                rules.iter().filter_map(|rule| rule.params.get("value")).any(|value| {
                    value == sent
                        || sent.as_str().is_some_and(|text| {
                            text.parse::<Value>().is_ok_and(|read| read == *value)
                        })
                })
            }
        };
        let mut fitting = self.members(declared).filter(|(_, sent)| fits(sent));
        fitting.next().filter(|_| fitting.next().is_none()).map(|(name, _)| name)
    }
}
