//! `Cause` and `from(…)`: the log has the line of the `?`.

use std::{fmt::Debug, io, num::ParseIntError};

use api_envelope::{ApiError, Cause, Contract, Errors, PageRequest, Style, paginated};

use super::{AppError, Seen, disk};
use crate::support::{get, logs, reply, serve, serve_actix};

/// The error that `?` makes of an `Err`, and the start of the location that the log must give.
macro_rules! raised {
    ($error:ty, $result:expr) => {{
        let fail = || -> Result<(), $error> {
            $result?;
            Ok(())
        };
        (fail().unwrap_err(), format!("{}:{}:", file!(), line!()))
    }};
}

/// A field of the one log line of an error.
fn logged(error: &impl ApiError, field: &str) -> Option<String> {
    let reply = reply(Style::Nested, error);
    assert!(!reply.body.contains("secret") && !reply.body.contains(".rs"), "{}", reply.body);
    let [line] = &logs::all_containing(reply.request_id())[..] else { panic!() };
    Some(line.split_once(&format!(" {field}=\""))?.1.split_once('"')?.0.to_owned())
}

#[track_caller]
fn assert_logged((error, place): (impl ApiError, String), cause: &str) {
    let location = logged(&error, "location").unwrap();
    assert!(location.starts_with(&place) && !location.contains(','), "{location} {place}");
    assert_eq!(logged(&error, "cause").unwrap(), cause);
}

#[derive(Debug, thiserror::Error)]
#[error("the import failed")]
struct Import(#[source] io::Error);

fn import() -> Result<(), Import> {
    disk().map_err(Import)
}

const DISK: &str = "no room on /var/secret";
const IMPORT: &str = "the import failed: no room on /var/secret";

#[test]
fn each_listed_type_converts_with_the_line_of_its_question_mark() {
    assert_logged(raised!(AppError, disk::<()>()), DISK);
    assert_logged(
        raised!(AppError, Err::<(), _>(sqlx::Error::PoolClosed)),
        "attempted to acquire a connection on a closed pool",
    );
    assert_logged(
        raised!(AppError, anyhow::Context::context(disk::<()>(), "saving")),
        "saving: no room on /var/secret",
    );
    assert_eq!(reply(Style::Nested, &raised!(AppError, disk::<()>()).0).status, 500);
}

#[test]
fn the_line_and_the_whole_chain_are_logged_however_the_variant_is_written() {
    type Alias = Cause;
    macro_rules! cases {
        ($({ $($variant:tt)* })*) => {$({
            #[derive(Debug, thiserror::Error, ApiError)]
            enum Written { $($variant)* }
            assert_logged(raised!(Written, import()), &format!("storage: {IMPORT}"));
        })*};
    }
    cases! {
        { #[error("storage")] #[api_error(internal, from(Import))] A(Cause) }
        { #[error("storage")] #[api_error(internal, from(Import))] A(Alias) }
        { #[error("storage: {0}")] #[api_error(internal, from(Import))] A(Cause) }
        { #[error("storage")] #[api_error(internal, from(Import))] A(#[source] Cause) }
        { #[error("storage: {0}")] #[api_error(internal, from(Import))] A(#[from] Cause) }
        { #[error("storage")] #[api_error(status = 503, from(Import))] A { source: Cause } }
        { #[error("storage")] #[api_error(status = 400, log = warn, from(Import))] A { why: Cause } }
    }
}

#[test]
fn a_standalone_type_and_a_struct_do_the_same() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    enum Alone {
        #[api_error(internal, message = "storage", from(Import))]
        Storage(Cause),
        #[api_error(internal, from(io::Error))]
        Bare(Cause),
        #[api_error(internal, message = "reading {0}", from(ParseIntError))]
        Quoting(Cause),
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 502, message = "Upstream failed.", from(Import, &str))]
    struct Upstream(Cause);

    assert_logged(raised!(Alone, import()), &format!("storage: {IMPORT}"));
    assert_logged(raised!(Alone, disk::<()>()), DISK);
    assert_logged(
        raised!(Alone, "".parse::<u8>()),
        "reading cannot parse integer from empty string",
    );
    assert_logged(raised!(Upstream, import()), &format!("Upstream failed.: {IMPORT}"));
    assert_logged(raised!(Upstream, Err::<(), _>("a text")), "Upstream failed.: a text");
}

#[test]
fn it_works_through_transparent_and_through_a_subset() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Outer {
        #[error(transparent)]
        #[api_error(transparent, from(io::Error))]
        App(#[from] AppError),
    }
    /// It gives no source, so only the forwarding can find the line.
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("outermost")]
    #[api_error(transparent, from(io::Error))]
    struct Outermost(Outer);
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error(transparent)]
    enum Pointers {
        #[api_error(transparent, from(io::Error))]
        Boxed(Box<AppError>),
        #[api_error(transparent, from(anyhow::Error))]
        Shared(std::sync::Arc<AppError>),
        #[api_error(transparent, from(Outer))]
        Any(Box<dyn ApiError + Send + Sync>),
    }
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error(transparent)]
    #[api_error(transparent, from(io::Error))]
    struct Generic<E: ApiError> {
        inner: std::boxed::Box<E>,
    }
    assert_logged(raised!(Generic<AppError>, disk::<()>()), DISK);
    assert_logged(raised!(Generic<Pointers>, disk::<()>()), DISK);
    api_envelope::subset!(Narrow: AppError {});
    api_envelope::subset!(NarrowOuter: Outer { App });

    assert_logged(raised!(Outer, disk::<()>()), DISK);
    assert_logged(raised!(Outermost, disk::<()>()), &format!("outermost: {DISK}"));
    assert_logged(raised!(Pointers, disk::<()>()), DISK);
    assert_logged(raised!(Pointers, Err::<(), _>(anyhow::anyhow!(DISK))), DISK);
    assert_eq!(Pointers::from(Outer::App(AppError::TitleTaken)).code(), "TITLE_TAKEN");
    assert_logged(raised!(Narrow, disk::<()>()), DISK);
    assert_logged(raised!(NarrowOuter, disk::<()>()), DISK);

    // A later `?` that only passes the error on does not move the line.
    let (inner, place) = raised!(AppError, disk::<()>());
    assert_logged((raised!(NarrowOuter, Err::<(), _>(inner)).0, place), DISK);
    let (inner, place) = raised!(AppError, disk::<()>());
    assert_logged((Box::<dyn ApiError + Send + Sync>::from(inner), place), DISK);
    let (inner, place) = raised!(AppError, disk::<()>());
    assert_logged((Errors::new(inner), place), DISK);
}

#[test]
fn a_from_of_ones_own_has_the_line_too() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Own {
        #[error("in {table}")]
        #[api_error(internal)]
        Storage { table: &'static str, cause: Option<Cause> },
    }
    impl From<Import> for Own {
        #[track_caller]
        fn from(error: Import) -> Self {
            Self::Storage { table: "notes", cause: Some(Cause::new(error)) }
        }
    }
    assert_logged(raised!(Own, import()), &format!("in notes: {IMPORT}"));
    assert_eq!(logged(&Own::Storage { table: "notes", cause: None }, "location"), None);
}

#[test]
fn a_cause_deep_in_a_chain_is_found_and_the_deepest_comes_first() {
    #[derive(Debug, thiserror::Error)]
    #[error(transparent)]
    struct Library(Cause);

    let (library, first) = (Library(Cause::new("a text")), format!("{}:{}:", file!(), line!()));
    let (error, second) = raised!(AppError, Err::<(), _>(anyhow::Error::new(library).context("b")));
    let location = logged(&error, "location").unwrap();
    let [deepest, outer] = location.split(", ").collect::<Vec<_>>()[..] else {
        panic!("{location}")
    };
    assert!(deepest.starts_with(&first) && outer.starts_with(&second), "{location}");
    assert_eq!(logged(&error, "cause").unwrap(), "b: a text");
}

#[test]
fn a_4xx_keeps_its_cause_private_and_logs_its_line() {
    #[allow(deprecated)]
    #[derive(Debug, thiserror::Error, ApiError)]
    #[api_error(status = 400)]
    enum Input {
        #[error("That is no number.")]
        #[api_error(from(ParseIntError))]
        NoNumber(#[source] Cause),
        #[error("unreadable: {0}")]
        #[api_error(from(Import))]
        Unreadable(Cause),
    }
    let (error, place) = raised!(Input, "x".parse::<u8>());
    assert_eq!(reply(Style::Flat, &error).body, r#"{"error":"That is no number."}"#);
    assert!(logged(&error, "location").unwrap().starts_with(&place));

    let withheld = raised!(Input, import());
    assert_eq!(reply(Style::Flat, &withheld.0).body, r#"{"error":"Bad Request"}"#);
    assert_logged(withheld, &format!("unreadable: {IMPORT}"));
}

#[test]
fn a_generic_type_converts_and_a_namesake_of_cause_is_left_alone() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Generic<T: Debug> {
        #[error("{0:?}")]
        #[api_error(status = 503)]
        Busy(T),
        #[error(transparent)]
        #[api_error(internal, from(io::Error, Wrapped<T>))]
        Internal(Cause),
    }
    #[derive(Debug, thiserror::Error)]
    #[error("wrapped {0:?}")]
    struct Wrapped<T>(T);
    assert_logged(raised!(Generic<u8>, disk::<()>()), DISK);
    assert_logged(raised!(Generic<u8>, Err::<(), _>(Wrapped(7))), "wrapped 7");
    assert_eq!(logged(&Generic::Busy(1), "location"), None);

    mod own {
        #[derive(Debug)]
        pub struct Cause;
    }
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("failed")]
    #[api_error(internal)]
    struct Namesake(own::Cause);
    assert_eq!(logged(&Namesake(own::Cause), "location"), None);
}

#[test]
fn a_cause_gives_its_error_back_and_shows_its_line_to_other_reporters() {
    let (cause, line) = (Cause::new(import().unwrap_err()), line!());
    assert!(
        cause.downcast_ref::<Import>().is_some() && cause.downcast_ref::<io::Error>().is_none()
    );
    assert_eq!((cause.location().file(), cause.location().line()), (file!(), line));
    let expected = format!("the import failed: at {}: {DISK}", cause.location());
    assert_eq!(format!("{:#}", anyhow::Error::new(cause)), expected);
}

#[tokio::test]
async fn a_handler_and_a_list_log_their_line_and_show_it_to_the_hook() {
    const FIRST: u32 = line!();
    async fn handler() -> Result<String, AppError> {
        Ok(disk()?)
    }
    #[paginated]
    async fn list(_: PageRequest<u64>) -> Result<Vec<Row>, AppError> {
        Ok(disk()?)
    }
    #[derive(serde::Serialize)]
    struct Row {
        id: u64,
    }

    let seen = Seen::default();
    let layer =
        seen.watch(Contract::default().layer(), |event| event.location().unwrap().to_string());
    let routes = axum::Router::new()
        .route("/one", axum::routing::get(handler))
        .route("/all", axum::routing::get(list));
    let on_axum = serve(routes.layer(layer.clone())).await;
    let on_actix = serve_actix!(move || {
        use actix_web::web::resource;
        let app = actix_web::App::new().service(resource("/one").get(handler));
        app.service(resource("/all").get(list)).wrap(layer.clone())
    });
    for base in [on_axum, on_actix] {
        for (path, line) in [("/one", FIRST + 2), ("/all", FIRST + 6)] {
            let (reply, place) =
                (get(format!("{base}{path}")).await, format!("{}:{line}:12", file!()));
            assert!(reply.logs()[0].contains(&format!("cause=\"{DISK}\" location=\"{place}\"")));
            assert_eq!(seen.take(), [place]);
        }
    }
}
