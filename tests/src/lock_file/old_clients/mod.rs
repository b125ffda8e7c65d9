//! The check calls a change breaking exactly when an old client could notice a loss.
//!
//! Each change is a service before and after. Both are served, and one client asks both the same questions. What
//! it loses is found by comparing the responses, with no look at the lock file.

mod errors;
mod lists;

use std::path::Path;

use api_envelope::{Contract, Style};
use axum::Router;
use serde_json::Value;

use crate::support::{Reply, get, serve};

/// One style of each layout: details beside the param, the code in a header, and a list of errors.
const LAYOUTS: [Style; 3] = [Style::Nested, Style::Flat, Style::ErrorList];

struct Service {
    /// Adds the service's errors and lists to a contract.
    terms: fn(Contract) -> Contract,
    router: Router,
    /// The targets that a client of this service requests first.
    targets: Vec<String>,
}

struct Change {
    name: &'static str,
    before: Service,
    after: Service,
}

fn changes() -> Vec<Change> {
    errors::changes().into_iter().chain(lists::changes()).collect()
}

impl Service {
    fn contract(&self, style: Style) -> Contract {
        (self.terms)(Contract::new(style))
    }

    async fn serve(&self, style: Style) -> String {
        serve(self.router.clone().layer(self.contract(style).layer())).await
    }
}

/// Whether the new value has all that the old one had. A cursor need only be there.
fn has_all(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().all(|(name, old)| {
            new.get(name).is_some_and(|new| name.ends_with("_cursor") || has_all(old, new))
        }),
        (Value::Array(old), Value::Array(new)) => {
            old.len() <= new.len() && old.iter().zip(new).all(|(old, new)| has_all(old, new))
        }
        _ => old == new,
    }
}

fn is_lost(old: &Reply, new: &Reply) -> bool {
    let is_promised = |name: &&http::HeaderName| {
        !["x-request-id", "content-length", "date", "link"].contains(&name.as_str())
    };
    // The wording of a message is not promised, so both services' are taken out.
    let body = |reply: &Reply| reply.text().replace("Reworded.", "No.").parse().unwrap();
    old.status != new.status
        || old
            .headers
            .keys()
            .filter(is_promised)
            .any(|name| old.headers.get(name) != new.headers.get(name))
        || !has_all(&body(old), &body(new))
}

/// The client also goes on from each cursor that the old service gave it, as it does during a deploy.
async fn notices_a_loss(change: &Change, style: Style) -> bool {
    let (before, after) = (change.before.serve(style).await, change.after.serve(style).await);
    let mut due: Vec<(String, usize)> =
        change.before.targets.iter().map(|it| (it.clone(), 0)).collect();
    let mut is_noticed = false;
    while let Some((target, depth)) = due.pop() {
        let (old, new) =
            (get(format!("{before}{target}")).await, get(format!("{after}{target}")).await);
        is_noticed |= is_lost(&old, &new);
        let links =
            old.header("link").unwrap_or_default().split('<').filter_map(|it| it.split_once('>'));
        due.extend(
            links.filter(|_| depth < 2).map(|(query, _)| (format!("/items{query}"), depth + 1)),
        );
    }
    is_noticed
}

fn lock_file(folder: &Path, at: usize, style: Style) -> std::path::PathBuf {
    folder.join(format!("{at}-{style:?}"))
}

#[test]
#[ignore = "run by the next test"]
fn child() {
    let folder = std::env::var("LOCK_FILE").unwrap();
    for (at, change) in changes().iter().enumerate() {
        for style in LAYOUTS {
            change.before.contract(style).assert_stable(lock_file(folder.as_ref(), at, style));
        }
    }
}

#[tokio::test]
async fn a_change_is_breaking_exactly_when_an_old_client_loses_something() {
    let (folder, mut counts, mut wrong) = (tempfile::tempdir().unwrap(), [0; 2], Vec::new());
    super::run("lock_file::old_clients::child", folder.path(), "1").unwrap();
    for (at, change) in changes().iter().enumerate() {
        for style in LAYOUTS {
            let path = lock_file(folder.path(), at, style);
            assert_eq!(change.before.contract(style).check_stable(&path).unwrap(), []);
            let found = change.after.contract(style).check_stable(&path).unwrap();
            let is_noticed = notices_a_loss(change, style).await;
            counts[usize::from(is_noticed)] += 1;
            if found.iter().any(|difference| difference.is_breaking()) != is_noticed
                || change.name.ends_with("in Rust only") && !found.is_empty()
            {
                wrong.push(format!("{}, {style:?}: noticed {is_noticed}, {found:?}", change.name));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(counts.iter().all(|count| *count >= 50), "{counts:?}");
}
