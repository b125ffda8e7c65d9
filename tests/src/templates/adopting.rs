//! The service of `docs/adopting.md`: before, on the way, and after.

use axum::{Router, routing::get};

use crate::support::{get as fetch, serve};

mod before {
    include!("adopting/before.rs");
}

mod after {
    include!("adopting/after.rs");
}

const PAGE: &str = include_str!("../../../docs/adopting.md");

macro_rules! routes {
    ($($path:literal: $module:ident $error:expr,)*) => {
        Router::new()$(.route($path, get(async || {
            use $module::AppError::*;
            Err::<(), _>($error)
        })))*.route("/ok", get("fine"))
    };
}

macro_rules! service {
    ($first:ident, $others:ident) => {
        routes! {
            "/missing": $first NotFound(7),
            "/key": $others BadKey,
            "/busy": $others Busy(std::time::Duration::from_secs(5)),
            "/disk": $others Disk(std::io::Error::other("secret")),
        }
    };
}

async fn answers(app: Router) -> Vec<String> {
    let (base, mut all) = (serve(app).await, Vec::new());
    for path in ["missing", "key", "busy", "disk", "ok"] {
        let reply = fetch(format!("{base}/{path}")).await;
        let mut headers: Vec<String> = reply
            .headers
            .iter()
            .filter(|(name, _)| *name != "date")
            .map(|header| format!("{header:?}"))
            .collect();
        headers.sort();
        all.push(format!("{} {headers:?} {}", reply.status, reply.body));
    }
    all
}

#[tokio::test]
async fn no_body_status_or_header_changes_at_any_step() {
    let old = answers(service!(before, before)).await;
    assert!(
        old[0]
            .ends_with(r#"{"message":"App 7 was not found.","code":"not_found","type":"request"}"#)
    );
    let moving = || after::contract().layer().keep_json_errors();
    assert_eq!(answers(service!(before, before).layer(moving())).await, old);
    assert_eq!(answers(service!(after, before).layer(moving())).await, old);
    assert_eq!(answers(service!(after, after).layer(after::contract().layer())).await, old);
}

#[test]
fn the_manual_shows_this_code_and_it_has_shrunk() {
    let [before, after] = [include_str!("adopting/before.rs"), include_str!("adopting/after.rs")];
    assert!(PAGE.contains(before) && PAGE.contains(after));
    assert!(after.lines().count() < before.lines().count() && after.len() < before.len());
}
