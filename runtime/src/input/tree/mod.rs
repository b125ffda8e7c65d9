//! Input as a tree that can be offered to a type more than once.
//!
//! Most types say what they want, and are read in one pass. [`Reader::read`] notices when a type has
//! refused a value or has buffered some, and only then asks [`fit`](super::fit) for more passes.

mod access;
mod node;
pub(super) mod refusal;
mod sample;

use std::cell::{Cell, RefCell};

use self::refusal::{Cause, Recording, Refusal, Subject};
pub(super) use self::{
    access::{Items, Members, Offer},
    node::{Kind, Node, Probe, Reading},
    sample::{Extra, NO_FIELD, Sample, bait_number},
};
use super::{Fault, fit};

/// All passes together may offer this many values, and [`PASSES`] more for each value of the input.
const BASE_WORK: usize = 250_000;
const PASSES: usize = 64;

/// What the input is, which decides how strictly it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Query,
    /// The body of a search, whose members are held to the rules of a query's parameters.
    #[cfg_attr(not(any(feature = "actix", feature = "axum")), allow(dead_code))]
    Filter,
    Body,
}

/// The key of a type, and the name of one of its fields.
type FieldKey = (usize, &'static str);

/// The state of reading one tree.
#[derive(Debug)]
pub(super) struct Reader<'a> {
    pub(super) input: Input,
    /// Members that the input does not have, with the address of the node that gets them.
    pub(super) extras: RefCell<Vec<(usize, Vec<Extra<'a>>)>>,
    /// Whether any node has a [`Probe`].
    pub(super) is_probing: Cell<bool>,
    /// Whether a type that refuses a text is asked what it expects. That costs, so only a failure pays.
    pub(super) explains: Cell<bool>,
    /// Whether the last name was read as the field of a struct, and not as the key of a map.
    pub(super) has_read_field: Cell<bool>,
    /// The address of a node that is only corrected, and not checked for what it drops.
    pub(super) unchecked: Option<usize>,
    /// For a type and a field that it has missed, a value that the field takes.
    pub(super) fitting_samples: RefCell<Vec<(FieldKey, Sample)>>,
    work_left: &'a Budget,
    _recording: Recording,
}

/// How many more values may be offered. It is a last resort: the type bounds the passes long before.
#[derive(Debug)]
pub(super) struct Budget(Cell<usize>);

impl Budget {
    /// `size` is the number of values, and `bytes` is their length.
    #[inline]
    pub(super) fn new(size: usize, bytes: usize) -> Self {
        Self(Cell::new(BASE_WORK + PASSES * (size + bytes / 32)))
    }
}

impl<'a> Reader<'a> {
    #[inline]
    pub(super) fn new(input: Input, budget: &'a Budget) -> Self {
        Self {
            input,
            extras: RefCell::default(),
            is_probing: Cell::new(false),
            explains: Cell::new(false),
            has_read_field: Cell::new(false),
            unchecked: None,
            fitting_samples: RefCell::default(),
            work_left: budget,
            _recording: Recording::begin(),
        }
    }

    #[inline]
    pub(super) fn spend(&self, work: usize) {
        self.work_left.0.set(self.work_left.0.get().saturating_sub(work));
    }

    #[inline]
    pub(super) fn spend_on(&self, node: &Node<'_>) {
        self.spend(1 + node.values.iter().map(|text| text.len()).sum::<usize>() / 32);
    }

    #[inline]
    pub(super) fn is_spent(&self) -> bool {
        self.work_left.0.get() == 0
    }

    /// Reads one value whose Rust type is known. The refusals that the type makes stay inside this call,
    /// but for one that stands for its failure.
    pub(super) fn read<T, Source: Copy>(
        &self,
        node: &'a Node<'a>,
        source: Source,
        deserialize: fn(Source) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let start = refusal::count();
        let mut value = deserialize(source);
        let has_refusals = value.is_err() || refusal::count() > start;
        let may_drop =
            || self.input != Input::Body && node.members.iter().any(|member| node.buffers(member));
        if !has_refusals && (node.is_settled.get() || !may_drop()) {
            return value;
        }
        let first =
            fit::Pass { refusals: refusal::take(start), fault: value.as_ref().err().cloned() };
        let pass = || deserialize(source).map(drop);
        // Two functions at one address do the same, so the address stands for the type.
        match fit::settle(self, node, deserialize as usize, &pass, first) {
            Ok(false) => {}
            Ok(true) => value = deserialize(source),
            Err(fault) => value = Err(fault),
        }
        refusal::take(start);
        node.is_settled.set(value.is_ok());
        value.inspect_err(|fault| {
            let subject = Subject::At(node.address());
            refusal::record(Refusal { cause: Cause::Other, subject, words: 0 }, fault);
        })
    }
}
