//! Any legal type definition derives, in any surroundings, with no warning.

#![deny(warnings, unused_qualifications, clippy::pedantic)]

use api_envelope::ApiError;

use crate::support::drf;

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 404, message = "Gone.")]
pub struct Leaf;

#[test]
fn generic_types_need_no_bound_written_by_hand() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[api_error(status = 400)]
    enum E<'a, T, D, P, I, U = (), const N: usize = 2>
    where
        T: Clone,
    {
        #[error("")]
        #[api_error(message = "{0} {1:?} {2:x}")]
        Shown(&'a str, [T; N], T),
        #[error("Marked.")]
        Marked(#[api_error(detail = "d")] Vec<D>, #[api_error(param)] Option<P>, U),
        #[error(transparent)]
        #[api_error(transparent)]
        Inner(I),
    }
    #[derive(Debug)]
    struct Opaque;
    type Full = E<'static, u8, bool, char, Leaf, Opaque>;

    assert_eq!(drf(&Full::Shown("a", [1, 2], 255)), r#"{"detail":"a [1, 2] ff","code":"SHOWN"}"#);
    assert_eq!(
        drf(&Full::Marked(vec![true], Some('p'), Opaque)),
        r#"{"detail":"Marked.","code":"MARKED","param":"p","details":{"d":[true]}}"#
    );
    assert_eq!(axum::response::IntoResponse::into_response(Full::Inner(Leaf)).status(), 404);
}

#[test]
fn types_may_be_recursive() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    enum Ping {
        #[api_error(status = 400, message = "Ping.")]
        Own,
        #[api_error(transparent)]
        Pong(Box<Pong>),
        #[api_error(transparent)]
        Again(Box<Self>),
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, transparent)]
    struct Pong(Ping);

    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    enum Tree<T> {
        #[api_error(status = 400, message = "{0}")]
        Tip(T),
        #[api_error(transparent)]
        Branch(Box<Tree<T>>),
    }

    let error = Ping::Again(Ping::Pong(Pong(Ping::Own).into()).into());
    assert_eq!(drf(&error), r#"{"detail":"Ping.","code":"OWN"}"#);
    assert_eq!(drf(&Tree::Branch(Tree::Tip(1).into())), r#"{"detail":"1","code":"TIP"}"#);
    let catalog = api_envelope::Contract::default().errors::<Pong>().errors::<Tree<u8>>().catalog();
    assert!(catalog.get("OWN").is_some() && catalog.get("TIP").is_some());
}

#[test]
fn unusual_types_derive() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    enum Never {}

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "{len}")]
    #[repr(C, packed)]
    struct Packed {
        tag: u8,
        #[api_error(detail)]
        len: u32,
    }

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "{0}")]
    struct Unsized<T: ?Sized>(T);

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "{0}")]
    struct NotSend(std::rc::Rc<str>);

    #[derive(Debug, ApiError)]
    #[api_error(standalone, transparent)]
    struct Borrowing<'a>(&'a Leaf);

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 500)]
    #[repr(u8)]
    #[non_exhaustive]
    enum Numbered {
        #[cfg(any())]
        Absent,
        #[deprecated]
        Old = 3,
        Unused(#[allow(dead_code)] u8) = 4,
    }

    assert_eq!(
        drf(&Packed { tag: 0, len: 9 }),
        r#"{"detail":"9","code":"PACKED","details":{"len":9}}"#
    );
    let unsized_error: &Unsized<dyn ApiError> = &Unsized(Leaf);
    assert_eq!(unsized_error.code(), "UNSIZED");
    assert_eq!(drf(&NotSend("rc".into())), r#"{"detail":"rc","code":"NOT_SEND"}"#);
    assert_eq!(Borrowing(&Leaf).code(), "LEAF");
    #[allow(deprecated)]
    let old = Numbered::Old;
    assert_eq!((old.code(), Numbered::Unused(0).code()), ("OLD", "UNUSED"));
    assert!(None::<Never>.is_none_or(|never| never.code().is_empty()));
}

#[test]
fn input_may_come_from_another_macro() {
    macro_rules! define {
        ($name:ident, $status:expr, $message:literal, $class:ident, $ty:ty, $field:ident, $doc:expr, $more:meta) => {
            #[derive(Debug, ApiError)]
            #[api_error(standalone)]
            enum $name {
                #[doc = $doc]
                #[api_error(status = $status, message = $message, retry = $class, $more)]
                Made {
                    #[api_error(detail)]
                    $field: $ty,
                },
            }
        };
    }
    define!(E, 409, "{id:?}", permanent, Option<u8>, id, concat!("From ", "a macro."), code = "M");
    assert_eq!(
        drf(&E::Made { id: Some(1) }),
        r#"{"detail":"Some(1)","code":"M","details":{"id":1}}"#
    );
    let catalog = api_envelope::Contract::default().errors::<E>().catalog();
    assert_eq!(catalog.get("M").unwrap().description(), "From a macro.");
}
