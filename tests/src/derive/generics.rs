//! Whatever thiserror derives for, `ApiError` derives for too.

#![deny(warnings, unused_qualifications)]

use std::{
    borrow::Cow,
    error::Error,
    fmt::Debug,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use api_envelope::{ApiError, Contract, Errors, PageError};

use super::shapes::Leaf;
use crate::support::drf;

trait Store: Debug {
    type Error: Debug;
    const TRIES: usize;
}

impl Store for () {
    type Error = Leaf;
    const TRIES: usize = 1;
}

#[test]
fn a_field_may_share_the_types_name() {
    mod db {
        #[derive(Debug, api_envelope::ApiError)]
        #[api_error(standalone, transparent)]
        pub struct Error<T>(pub T);
    }
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Error<S: Store, A, B, C: Store> {
        #[error(transparent)]
        #[api_error(transparent)]
        Backend(S::Error),
        #[error(transparent)]
        #[api_error(transparent)]
        Other(db::Error<A>),
        #[error(transparent)]
        #[api_error(transparent)]
        Boxed(Box<db::Error<B>>),
        #[error(transparent)]
        #[api_error(transparent)]
        Qualified(Box<<C as Store>::Error>),
    }
    let all: [Error<(), Leaf, Leaf, ()>; 4] = [
        Error::Backend(Leaf),
        Error::Other(db::Error(Leaf)),
        Error::Boxed(db::Error(Leaf).into()),
        Error::Qualified(Leaf.into()),
    ];
    assert_eq!(all.map(|error| error.status().as_u16()), [404; 4]);
    assert!(
        Contract::default().errors::<Error<(), Leaf, Leaf, ()>>().catalog().get("LEAF").is_some()
    );
}

#[test]
fn fields_may_differ_only_in_their_lifetimes() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("")]
    #[api_error(status = 409, message = "{old} {new} {own} {was:?} {is:?}")]
    struct Changed<'a, 'b, T: Clone + 'static> {
        #[api_error(detail, header = "x-old")]
        old: &'a T,
        #[api_error(detail, param)]
        new: &'b T,
        own: T,
        #[api_error(detail)]
        was: Cow<'a, [T]>,
        #[api_error(detail)]
        is: Cow<'b, [T]>,
        #[api_error(detail)]
        first: Option<&'static T>,
        #[api_error(detail)]
        last: Option<&'b T>,
    }
    let (was, is) = (vec![4].into(), vec![].into());
    assert_eq!(
        drf(&Changed { old: &1, new: &2, own: 3, was, is, first: None, last: Some(&5) }),
        r#"{"detail":"1 2 3 [4] []","code":"CHANGED","param":"2","details":{"old":1,"new":2,"was":[4],"is":[],"last":5}}"#
    );
}

#[test]
fn bounds_may_name_self() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("Unequal.")]
    #[api_error(status = 400)]
    struct Unequal<T, U: PartialEq<Self>>(T, U)
    where
        T: PartialEq<Self>,
        Self: Send;

    #[derive(Debug)]
    struct Never;
    impl PartialEq<Unequal<Never, Never>> for Never {
        fn eq(&self, _: &Unequal<Never, Never>) -> bool {
            false
        }
    }
    let boxed: Box<dyn ApiError + Send + Sync> = Unequal(Never, Never).into();
    assert_eq!(boxed.code(), "UNEQUAL");
}

#[test]
fn parameters_are_found_in_any_kind_of_type() {
    macro_rules! pair {
        ($of:ty) => {
            ($of, $of)
        };
    }
    #[derive(Debug, serde::Serialize)]
    struct Hidden<T>(T);
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("Odd.")]
    #[api_error(status = 400, message = "{2:?} {3:?}")]
    pub struct Odd<A, B, C, S, const N: usize = { <() as Store>::TRIES }>(
        #[api_error(detail = "a")] Hidden<(u8, [A; 1])>,
        #[api_error(detail = "b")] Box<[B]>,
        fn(C) -> u8,
        [S; N],
    );
    #[derive(ApiError)]
    #[api_error(standalone, status = 400, message = "{0:?}")]
    struct FromMacro<T>(pair!(T));
    impl<T> Debug for FromMacro<T> {
        fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            f.write_str("FromMacro")
        }
    }
    let odd: Odd<_, _, (), _> = Odd(Hidden((1, [2])), [3].into(), |()| 0, ['s']);
    assert!(drf(&odd).ends_with(r#" ['s']","code":"ODD","details":{"a":[1,[2]],"b":[3]}}"#));
    assert_eq!(FromMacro((1, 2)).to_string(), "(1, 2)");
}

#[test]
fn paths_and_options_are_known_by_trait() {
    type File = PathBuf;
    type Maybe = Option<Arc<Path>>;
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("")]
    #[api_error(status = 404, message = "{file:>3} {shared} {cow}")]
    struct Missing<'a> {
        file: File,
        shared: Arc<File>,
        cow: Cow<'a, Path>,
        #[api_error(param)]
        place: Maybe,
    }
    let place = Some(Path::new("d").into());
    assert_eq!(
        drf(&Missing {
            file: "a".into(),
            shared: Arc::new("b".into()),
            cow: Path::new("c").into(),
            place
        }),
        r#"{"detail":"  a b c","code":"MISSING","param":"d"}"#
    );
}

#[test]
fn a_standalone_source_is_whatever_thiserror_takes() {
    type Maybe = Option<Box<dyn Error + Send + Sync>>;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 502)]
    enum E<T: Error + 'static, U, S: Store, V>
    where
        V: Error + 'static,
    {
        Send(Box<dyn Error + Send>),
        Local(Box<dyn Error>),
        Counted(std::rc::Rc<io::Error>),
        Optional { source: Option<io::Error>, _tries: u8 },
        Aliased(Maybe),
        Bounded(T),
        InClause { source: Option<V> },
        Marked(u8, #[source] U),
        Associated(#[source] Option<S::Error>),
    }
    let cause = || io::Error::other("Gone.");
    let all: [E<_, _, (), _>; 9] = [
        E::Send(Box::new(cause())),
        E::Local(cause().into()),
        E::Counted(cause().into()),
        E::Optional { source: Some(cause()), _tries: 0 },
        E::Aliased(Some(cause().into())),
        E::Bounded(cause()),
        E::InClause { source: Some(cause()) },
        E::Marked(0, cause()),
        E::Associated(Some(Leaf)),
    ];
    for error in &all {
        assert_eq!(error.source().unwrap().to_string(), "Gone.", "{error:?}");
    }
    assert!(matches!(all[7], E::Marked(0, _)));
    assert!(E::<Leaf, Leaf, (), Leaf>::Aliased(None).source().is_none());
}

#[test]
fn an_unmarked_parameter_need_not_be_an_error() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 500)]
    enum E<T> {
        Only(T),
        #[allow(deprecated, dead_code)]
        Named {
            source: T,
        },
    }
    let text = String::new();
    assert!(E::Only(&text).source().is_none() && E::Named { source: &text }.source().is_none());
}

#[test]
fn the_question_mark_boxes_each_wrapper() {
    fn boxed<E: Into<Box<dyn ApiError + Send + Sync>>>(error: E) -> u16 {
        error.into().status().as_u16()
    }
    fn list() -> Result<(), Box<dyn ApiError + Send + Sync>> {
        Err(PageError::Handler(Leaf))?
    }
    assert_eq!((list().unwrap_err().code(), boxed(Errors::new(Leaf))), ("LEAF", 404));
}
