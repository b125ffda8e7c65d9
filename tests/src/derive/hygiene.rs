//! No name that a user defines changes what either expansion means.

#![deny(warnings)]

use api_envelope::{Contract, PageRequest, paginated};

use crate::{
    pages::{Item, countdown},
    support::{drf, get, serve_actix},
};

#[allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]
#[allow(clippy::enum_variant_names)]
#[no_implicit_prelude]
mod hostile {
    type Result<T> = ::core::result::Result<T, ()>;
    mod core {}
    mod std {}
    mod api_envelope {}

    macro_rules! hostile {
        ($($name:ident)*) => {
            $(pub struct $name;)*
            $(macro_rules! $name { (never) => {}; })*
        };
    }
    hostile!(Ok Err Some None Box Option str Row Table Source format_args concat unreachable
        line module_path item rows error plan found fields key never spec text value formatter
        __facts __field0 __field1 __text __codes __error __formatter __Row __TABLE __TREE __unused0);

    /// By value, so that they are found before any method that takes a reference.
    pub trait Methods: ::core::marker::Sized {
        const TREE: () = ();
        const INLINE: () = ();
        fn codes() {}
        fn code(self) {}
        fn status(self) {}
        fn retry(self) {}
        fn retry_after(self) {}
        fn describe(self) {}
        fn message(self) {}
        fn optional(self) {}
        fn shown(self) {}
        fn source(self) {}
        fn withhold(self) {}
        fn keep_private(self) {}
        fn warn(self) {}
        fn check(self) {}
        fn slots(self) {}
        fn into_cause(self) {}
        fn add_to(self) {}
        fn map(self) {}
        fn write_fmt(self) {}
        fn clone(self) {}
        fn __api_error_source(self) {}
    }
    impl<T> Methods for T {}

    #[derive(::core::fmt::Debug, ::api_envelope::ApiError)]
    #[api_error(standalone)]
    pub enum Error {
        #[api_error(status = 503, message = "{f} {__facts} {file}")]
        Error {
            #[api_error(param, header = "x-f")]
            f: u8,
            #[api_error(detail)]
            __facts: u8,
            #[api_error(retry_after)]
            wait: ::core::time::Duration,
            file: ::std::path::PathBuf,
            source: ::std::io::Error,
        },
        #[api_error(transparent)]
        Source(crate::derive::shapes::Leaf),
        #[api_error(internal, from(::std::io::Error))]
        Internal(::api_envelope::Cause),
    }

    ::api_envelope::subset!(pub Subset: Error { Source });

    #[derive(::core::fmt::Debug, ::api_envelope::ApiError)]
    #[api_error(status = 400)]
    pub enum ByHand {
        Quoting(::std::io::Error),
    }
    impl ::core::error::Error for ByHand {}
    impl ::core::fmt::Display for ByHand {
        fn fmt(&self, f: &mut ::core::fmt::Formatter) -> ::core::fmt::Result {
            let Self::Quoting(cause) = self;
            ::core::fmt::Display::fmt(cause, f)
        }
    }

    pub struct Record {
        id: u8,
    }

    #[::api_envelope::paginated]
    pub fn list(page: ::api_envelope::PageRequest<u8>, id: u8) -> Result<::std::vec::Vec<Record>> {
        let _ = page.after();
        Result::Ok(::std::vec![Record { id }])
    }

    #[::api_envelope::paginated]
    pub async fn later(_: ::api_envelope::PageRequest<u8>, Row: Row) -> ::std::vec::Vec<Record> {
        ::std::vec![Record { id: 1 }]
    }
}

#[tokio::test]
async fn names_in_scope_do_not_matter() {
    let internal = hostile::Subset::from(std::io::Error::other("why"));
    assert_eq!(drf(&internal), r#"{"detail":"An internal error occurred."}"#);
    let (wait, source) = (std::time::Duration::ZERO, std::io::Error::other("why"));
    let error = hostile::Error::Error { f: 1, __facts: 2, wait, file: "a".into(), source };
    assert_eq!(
        drf(&error),
        r#"{"detail":"1 2 a","code":"ERROR","param":"1","details":{"__facts":2}}"#
    );
    assert_eq!(std::error::Error::source(&error).unwrap().to_string(), "why");
    assert_eq!(
        drf(&hostile::ByHand::Quoting(std::io::Error::other("why"))),
        r#"{"detail":"Bad Request","code":"QUOTING"}"#
    );
    assert_eq!(hostile::list("/".parse().unwrap(), 1).unwrap().items().len(), 1);
    assert_eq!(hostile::later("/".parse().unwrap(), hostile::Row).await.unwrap().items().len(), 1);
}

#[tokio::test]
async fn an_actix_route_can_have_any_name() {
    #[paginated]
    #[actix_web::get("/item")]
    async fn item(page: PageRequest<u64>) -> Vec<Item> {
        countdown(1, &page)
    }
    #[actix_web::get("/rows")]
    #[paginated]
    async fn rows(page: PageRequest<u64>) -> Vec<Item> {
        countdown(1, &page)
    }
    #[paginated]
    #[actix_web::get("/error")]
    async fn error(_: PageRequest<u64>) -> Vec<Item> {
        vec![Item { id: 1 }]
    }
    let base = serve_actix!(|| {
        actix_web::App::new().service((item, rows, error)).wrap(Contract::default().layer())
    });
    for name in ["item", "rows", "error"] {
        assert_eq!(get(format!("{base}/{name}")).await.body, r#"{"items":[{"id":1}]}"#);
    }
}
