//! Changes to a service's errors.

use std::collections::BTreeMap;

use api_envelope::ApiError;
use axum::{Router, extract::Path, routing};
use serde::{Deserialize, Serialize};

use super::{Change, Service};
use crate::lock_file::known::{fifty, is_fifty};

/// A service with the error `E`, and what it answers in each situation. Both services of a change list the same
/// situations first.
macro_rules! service {
    ({ $($variants:tt)* } [$($situation:expr),*] $($item:item)*) => {{
        $(#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)] $item)*

        #[derive(Debug, ApiError)]
        #[api_error(standalone, status = 400)]
        enum E { $($variants)* }

        let situations = || vec![$($situation),*];
        let answer = move |Path(at): Path<usize>| async move { situations().swap_remove(at) };
        Service {
            terms: |contract| contract.errors::<E>(),
            router: Router::new().route("/{at}", routing::get(answer)),
            targets: (0..situations().len()).map(|at| format!("/{at}")).collect(),
        }
    }};
}

/// The same for one variant with these keys and one detail.
macro_rules! detail {
    ($type:ty, [$($value:expr),*] $($item:item)*) => {
        service!({ #[api_error(message = "No.")] Refused(#[api_error(detail = "d")] $type) } [$(E::Refused($value)),*] $($item)*)
    };
}

/// The same for one variant with these keys and no detail.
macro_rules! keys {
    ($($keys:tt)*) => { service!({ #[api_error(message = "No.", $($keys)*)] Refused } [E::Refused]) };
}

fn reasons() -> Service {
    detail!(Reason, [Reason::Late, Reason::Full] enum Reason { Late, Full })
}

fn plans() -> Service {
    detail!(Plan, [Plan::Free, Plan::Paid { cents: 5 }] enum Plan { Free, Paid { cents: u8 } })
}

fn nested() -> Service {
    detail!(Vec<Line>, [vec![Line { why: Some(Why::Late) }]] struct Line { why: Option<Why> } enum Why { Late })
}

fn by_name() -> Service {
    detail!(BTreeMap<String, Why>, [[("a".into(), Why::Late)].into()] enum Why { Late })
}

fn line_param() -> Service {
    service!(
        {
            #[api_error(message = "No.", param = "lines[{at}].sku")]
            Refused { at: u8 }
        }[E::Refused { at: 3 }]
    )
}

fn named_field() -> Service {
    service!(
        {
            #[api_error(message = "No.")]
            Refused(
                #[api_error(detail = "field")]
                u8,
            )
        }[E::Refused(1)]
    )
}

#[rustfmt::skip]
pub(super) fn changes() -> Vec<Change> {
    let table = [
        ("a value is renamed", reasons(), detail!(Reason, [Reason::Delayed, Reason::Full] enum Reason { Delayed, Full })),
        ("values change their case", reasons(), detail!(Reason, [Reason::Late, Reason::Full] #[serde(rename_all = "lowercase")] enum Reason { Late, Full })),
        ("a value is renamed on the way out", reasons(), detail!(Reason, [Reason::Late, Reason::Full] enum Reason { #[serde(rename(serialize = "late"))] Late, Full })),
        ("a value is renamed, with an alias", reasons(), detail!(Reason, [Reason::Delayed, Reason::Full] enum Reason { #[serde(alias = "Late")] Delayed, Full })),
        ("two values become one", reasons(), detail!(Reason, [Reason::Late, Reason::Late] enum Reason { Late })),
        ("a value is added", reasons(), detail!(Reason, [Reason::Late, Reason::Full, Reason::Shut] enum Reason { Shut, Late, Full })),
        ("values are renamed and reordered in Rust only", reasons(), detail!(Why, [Why::Delayed, Why::Full] enum Why { Full, #[serde(rename = "Late")] Delayed })),
        ("a value gains data", reasons(), detail!(Reason, [Reason::Late(2), Reason::Full] enum Reason { Late(u8), Full })),
        ("an enum gains a tag", reasons(), detail!(Reason, [Reason::Late, Reason::Full] #[serde(tag = "type")] enum Reason { Late, Full })),
        ("an enum becomes other text", reasons(), detail!(String, ["late".into(), "full".into()])),
        ("text becomes an enum", detail!(String, ["Late".into()]), reasons()),
        ("a variant with data is renamed", plans(), detail!(Plan, [Plan::Free, Plan::Pro { cents: 5 }] enum Plan { Free, Pro { cents: u8 } })),
        ("a variant loses its data", plans(), detail!(Plan, [Plan::Free, Plan::Paid] enum Plan { Free, Paid })),
        ("the last variant without data goes", plans(), detail!(Plan, [Plan::Paid { cents: 0 }, Plan::Paid { cents: 5 }] enum Plan { Paid { cents: u8 } })),
        ("a variant gains a member", plans(), detail!(Plan, [Plan::Free, Plan::Paid { cents: 5, tax: 1 }] enum Plan { Free, Paid { cents: u8, tax: u8 } })),
        ("a nested value is renamed", nested(), detail!(Vec<Line>, [vec![Line { why: Some(Why::Slow) }]] struct Line { why: Option<Why> } enum Why { Slow })),
        ("nested types are renamed in Rust only", nested(), detail!(Box<[Row]>, [[Row { cause: Some(Cause::Late) }].into()] struct Row { #[serde(rename = "why")] cause: Option<Cause> } enum Cause { Late })),
        ("a value in a map is renamed", by_name(), detail!(BTreeMap<String, Why>, [[("a".into(), Why::Slow)].into()] enum Why { Slow })),
        ("a map's values become numbers", by_name(), detail!(BTreeMap<String, u8>, [[("a".into(), 1)].into()])),
        ("a map becomes a struct", detail!(BTreeMap<String, u8>, [[("b".into(), 1)].into()]), detail!(One, [One { a: 1 }] struct One { a: u8 })),
        ("a detail is added beside a map", service!({ #[api_error(message = "No.")] Refused(#[api_error(details)] BTreeMap<char, u8>) } [E::Refused([('a', 1)].into())]), service!({ #[api_error(message = "No.")] Refused(#[api_error(details)] BTreeMap<char, u8>, #[api_error(detail = "id")] bool) } [E::Refused([('a', 1)].into(), true)])),
        ("a key of a map is renamed", detail!(BTreeMap<Why, u8>, [[(Why::Late, 1)].into()] enum Why { Late }), detail!(BTreeMap<Why, u8>, [[(Why::Slow, 1)].into()] enum Why { Slow })),
        ("text becomes an untagged enum", detail!(char, ['a', '7']), detail!(Either, [Either::Letter('a'), Either::Count(7)] #[serde(untagged)] enum Either { Letter(char), Count(u64) })),
        ("a tuple is reordered", detail!((u8, char), [(1, 'a')]), detail!((char, u8), [('a', 1)])),
        ("a tuple loses a place", detail!((u8, u8, u8), [(1, 2, 3)]), detail!((u8, u8), [(1, 2)])),
        ("a tuple gains a place", detail!((u8, u8), [(1, 2)]), detail!((u8, u8, char), [(1, 2, 'a')])),
        ("a tuple becomes a list", detail!((u8, u8), [(1, 2), (0, 0)]), detail!(Vec<u8>, [vec![1, 2], vec![]])),
        ("a struct with a tag is renamed", detail!(A, [A { n: 1 }] #[serde(tag = "kind")] struct A { n: u8 }), detail!(B, [B { n: 1 }] #[serde(tag = "kind")] struct B { n: u8 })),
        ("a member is left out where it has its default", detail!(A, [A { n: 50 }] struct A { n: u8 }), detail!(A, [A { n: 50 }] struct A { #[serde(default = "fifty", skip_serializing_if = "is_fifty")] n: u8 })),
        ("a param is quoted", service!({ #[api_error(message = "No.", param = "l[{0}]")] Refused(char) } [E::Refused('a')]), service!({ #[api_error(message = "No.", param = "l[{0:?}]")] Refused(char) } [E::Refused('a')])),
        ("an integer is widened in Rust only", detail!(u8, [1]), detail!(i64, [1])),
        ("an integer becomes text", detail!(u8, [1]), detail!(String, ["1".into()])),
        ("a detail becomes optional", detail!(u8, [1, 0]), detail!(Option<u8>, [Some(1), None])),
        ("a detail becomes certain", detail!(Option<u8>, [Some(1), None]), detail!(u8, [1, 0])),
        ("a detail is added", keys!(), detail!(u8, [1])),
        ("a detail is removed", detail!(u8, [1]), keys!()),
        ("a constant param changes", keys!(param = "title"), keys!(param = "name")),
        ("a param is added", keys!(), keys!(param = "title")),
        ("a param is removed", keys!(param = "title"), keys!()),
        ("the end of a param changes", line_param(), service!({ #[api_error(message = "No.", param = "lines[{at}].code")] Refused { at: u8 } } [E::Refused { at: 3 }])),
        ("the field in a param is renamed in Rust only", line_param(), service!({ #[api_error(message = "No.", param = "lines[{0}].sku")] Refused(u8) } [E::Refused(3)])),
        ("a param takes the name of a detail", named_field(), service!({ #[api_error(message = "No.", param = "a")] Refused(#[api_error(detail = "field")] u8) } [E::Refused(1)])),
        ("a hint takes the name of a detail", service!({ #[api_error(message = "No.")] Refused(#[api_error(detail = "hint")] u8) } [E::Refused(1)]), service!({ #[api_error(message = "No.", hint = "a")] Refused(#[api_error(detail = "hint")] u8) } [E::Refused(1)])),
        ("a hint is added", named_field(), service!({ #[api_error(message = "No.", hint = "a")] Refused(#[api_error(detail = "field")] u8) } [E::Refused(1)])),
        ("a code is renamed", keys!(), keys!(code = "DENIED")),
        ("a variant is renamed and reworded in Rust only", keys!(), service!({ #[api_error(message = "Reworded.", code = "REFUSED")] Denied } [E::Denied])),
        ("a status changes", keys!(), keys!(status = 422)),
        ("a retry class changes", keys!(), keys!(retry = transient)),
        ("a wait is added", keys!(retry = transient), keys!(retry = transient, retry_after = 1)),
        ("a wait is removed", keys!(retry = transient, retry_after = 1), keys!(retry = transient)),
        ("a header is omitted", keys!(), Service { terms: |contract| (keys!().terms)(contract).omit_header("x-should-retry"), ..keys!() }),
        ("a header is sent again", Service { terms: |contract| (keys!().terms)(contract).omit_header("x-should-retry"), ..keys!() }, keys!()),
    ];
    table.into_iter().map(|(name, before, after)| Change { name, before, after }).collect()
}
