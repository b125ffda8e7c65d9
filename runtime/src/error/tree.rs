//! The check, at compile time, that a type and those it forwards to agree about their codes.

use std::{marker::PhantomData, sync::Arc};

use super::{
    ApiError, Codes, Errors,
    compile_time::{fail, same},
    table::{Row, Table},
};

/// Forwarded types beyond this many are checked by the contract instead of the compiler.
const MAX_TABLES: usize = 512;

/// A type's table, and the trees of the types that it forwards to.
#[derive(Debug)]
pub struct Tree {
    /// The type's own rows.
    pub table: &'static Table,
    /// Only those that do not depend on a type parameter.
    pub forwards: &'static [&'static Tree],
}

impl Tree {
    const EMPTY: &'static Self =
        &Self { table: &Table { name: "", origin: "", rows: &[] }, forwards: &[] };

    /// How many slots [`check`](Self::check) needs.
    #[inline]
    pub const fn slots(&'static self) -> usize {
        let (tables, mut count) = self.reachable();
        let mut rows = 0;
        while count > 0 {
            count -= 1;
            rows += tables[count].table.rows.len();
        }
        rows * 2 + 1
    }

    /// Fails the build if two of the types that this one reaches disagree about a code.
    pub const fn check<const SLOTS: usize>(&'static self) {
        // A hash table with linear probing, which keeps the work linear in the number of codes.
        let mut slots: [Option<(&Row, &Table)>; SLOTS] = [None; SLOTS];
        let (tables, count) = self.reachable();
        let mut next_table = 0;
        while next_table < count {
            let table = tables[next_table].table;
            next_table += 1;
            let mut rows = table.rows;
            while let [row, rest @ ..] = rows {
                rows = rest;
                if row.is_internal() {
                    continue;
                }
                let mut at = (hash(row.0) % SLOTS as u64) as usize;
                while let Some((other, _)) = slots[at]
                    && !same(row.0, other.0)
                {
                    at = (at + 1) % SLOTS;
                }
                if let Some((other, owner)) = slots[at] {
                    if !row.agrees_with(other) {
                        conflict(row, owner, table, DISAGREE);
                    } else if row.is_shared() {
                        continue;
                    } else if !other.is_shared() {
                        conflict(row, owner, table, REPEATED);
                    }
                }
                slots[at] = Some((row, table));
            }
        }
    }

    /// This table and all that it forwards to, each once.
    #[inline]
    const fn reachable(&'static self) -> ([&'static Self; MAX_TABLES], usize) {
        let mut tables = [self; MAX_TABLES];
        let mut origins = [hash(self.table.origin); MAX_TABLES];
        let (mut done, mut count) = (0, 1);
        while done < count {
            let mut forwards = tables[done].forwards;
            done += 1;
            while let [tree, rest @ ..] = forwards {
                forwards = rest;
                let origin = hash(tree.table.origin);
                let mut at = 0;
                while at < count && origins[at] != origin {
                    at += 1;
                }
                if at == count && count < MAX_TABLES {
                    (tables[at], origins[at]) = (tree, origin);
                    count += 1;
                }
            }
        }
        (tables, count)
    }
}

const DISAGREE: &str =
    "` with different statuses or retry classes: make them agree, or give one another `code`";
const REPEATED: &str = "`: mark one of the variants `shared`, or give it another `code`";

/// FNV-1a.
#[inline]
const fn hash(text: &str) -> u64 {
    let (mut hash, mut bytes) = (0xcbf2_9ce4_8422_2325_u64, text.as_bytes());
    while let [byte, rest @ ..] = bytes {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        bytes = rest;
    }
    hash
}

#[inline]
const fn conflict(row: &Row, first: &Table, second: &Table, why: &str) -> ! {
    fail!("the code `", row.0, "` is in both `", first.name, "` and `", second.name, why)
}

/// A derived type, or a wrapper of one.
///
/// Types can hold each other through pointers, but constants cannot. So a tree follows one pointer
/// on each path, and the contract checks what lies behind a second.
pub trait HasTree {
    /// Its tree.
    const TREE: &'static Tree;
    /// The part of it that is reached through no pointer.
    const INLINE: &'static Tree;
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<E: HasTree> HasTree for $pointer {
            const TREE: &'static Tree = E::INLINE;
            const INLINE: &'static Tree = Tree::EMPTY;
        }
    )*};
}
pointers!(Box<E>, Arc<E>, &E, Errors<E>);

/// Has the constants of [`HasTree`] for any type. Where the inherent ones do not apply, the names
/// resolve to those of [`NoTree`].
#[derive(Debug)]
pub struct TreeOf<E: ?Sized>(PhantomData<E>);

impl<E: HasTree + ?Sized> TreeOf<E> {
    /// [`HasTree::TREE`]
    pub const __API_ENVELOPE_TREE: &'static Tree = E::TREE;
    /// [`HasTree::INLINE`]
    pub const __API_ENVELOPE_INLINE: &'static Tree = E::INLINE;
}

impl<E: ApiError> TreeOf<E> {
    /// [`ApiError::codes`]. It has a fallback so that a type that is no `ApiError` is one compile
    /// error, where the value is forwarded.
    pub fn __api_envelope_codes(codes: &mut Codes) {
        E::codes(codes);
    }
}

/// See [`TreeOf`].
pub trait NoTree {
    /// Empty.
    const __API_ENVELOPE_TREE: &'static Tree = Tree::EMPTY;
    /// Empty.
    const __API_ENVELOPE_INLINE: &'static Tree = Tree::EMPTY;

    /// Adds nothing.
    fn __api_envelope_codes(_: &mut Codes) {}
}

impl<E: ?Sized> NoTree for TreeOf<E> {}
