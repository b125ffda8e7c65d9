//! Lets the compiler unroll the renderer for one template, and fold its constant parts.

use super::{
    Member, Node,
    render::{Slots, Values, enclose, member},
};

/// Where a template has objects, as a type. `(A, (B, ()))` is an object whose first two members have
/// the outlines `A` and `B`, and `()` says nothing. Every outline writes the same bytes.
pub trait Outline {
    /// Whether it says anything of an object's members.
    const HAS_MEMBERS: bool;

    /// Writes the members of an object, from this one on.
    fn members<S: Copy>(
        all: &[Member<S>],
        from: usize,
        values: &impl Values<S>,
        out: &mut Vec<u8>,
    ) -> Slots;

    /// Writes one value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value<S: Copy>(
        node: &Node<S>,
        values: &impl Values<S>,
        is_optional: bool,
        out: &mut Vec<u8>,
    ) -> Slots {
        match node {
            Node::Object(all) if Self::HAS_MEMBERS => Self::object(all, values, out),
            _ => node.write(values, is_optional, out),
        }
    }

    /// Writes an object that has these members.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn object<S: Copy>(all: &[Member<S>], values: &impl Values<S>, out: &mut Vec<u8>) -> Slots {
        let start = out.len();
        let slots = Self::members(all, 0, values, out);
        enclose(b"{}", start, out);
        slots
    }
}

impl Outline for () {
    const HAS_MEMBERS: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn members<S: Copy>(
        all: &[Member<S>],
        from: usize,
        values: &impl Values<S>,
        out: &mut Vec<u8>,
    ) -> Slots {
        let mut slots = Slots::None;
        for one in &all[from..] {
            slots = slots.max(member::<(), S>(one, all, values, out));
        }
        slots
    }
}

impl<First: Outline, Rest: Outline> Outline for (First, Rest) {
    const HAS_MEMBERS: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn members<S: Copy>(
        all: &[Member<S>],
        from: usize,
        values: &impl Values<S>,
        out: &mut Vec<u8>,
    ) -> Slots {
        let Some(first) = all.get(from) else { return Slots::None };
        let own = member::<First, S>(first, all, values, out);
        own.max(Rest::members(all, from + 1, values, out))
    }
}
