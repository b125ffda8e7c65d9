//! Headers that a handler sets for its success, as in `([(CACHE_CONTROL, "max-age=600")], result)`. The
//! frameworks put them on its error too, and a cache would then keep that error.

use http::{HeaderMap, HeaderName, HeaderValue, header};

use crate::envelope::headers::{is_cache_control, is_of_success};

/// The directives that let a cache keep a response, unless their value is 0.
const LETS_KEEP: [&str; 6] =
    ["immutable", "max-age", "public", "s-maxage", "stale-if-error", "stale-while-revalidate"];

/// Removes each of them that `is_spared` does not pick. What tells a cache not to keep the response stays.
pub(super) fn remove(headers: &mut HeaderMap, is_spared: impl Fn(&HeaderName) -> bool) {
    let names = headers.keys().filter(|name| is_of_success(name) && !is_spared(name));
    let names: Vec<HeaderName> = names.cloned().collect();
    let directives = |name: &HeaderName, headers: &HeaderMap| -> Vec<String> {
        let lines = headers.get_all(name).iter().filter_map(|line| line.to_str().ok());
        lines.flat_map(|line| line.split(',')).map(|part| part.trim().to_owned()).collect()
    };
    // `expires: 0` beside `no-store` says the same to older caches.
    let is_never_kept = !names.is_empty()
        && directives(&header::CACHE_CONTROL, headers).iter().any(|directive| {
            ["no-store", "no-cache"].iter().any(|never| directive.eq_ignore_ascii_case(never))
        });
    for name in names {
        if is_cache_control(&name) {
            let all = directives(&name, headers);
            let rest: Vec<&str> = all.iter().map(|it| &**it).filter(|it| !lets_keep(it)).collect();
            match HeaderValue::try_from(rest.join(", ")) {
                _ if rest.len() == all.len() => {}
                Ok(rest) if !rest.is_empty() => _ = headers.insert(name, rest),
                _ => _ = headers.remove(name),
            }
        } else if name != header::EXPIRES || !is_never_kept {
            headers.remove(name);
        }
    }
}

fn lets_keep(directive: &str) -> bool {
    let (name, value) = directive.split_once('=').unwrap_or((directive, ""));
    value.trim_matches('"') != "0" && LETS_KEEP.iter().any(|known| name.eq_ignore_ascii_case(known))
}
