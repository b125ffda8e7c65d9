//! Random queries and bodies, read by the latest release and by the present crate. What the release read
//! without losing anything must mean the same, and each must open the other's cursors.
//!
//! `INPUT_SEEDS` sets how many inputs there are of each kind.

use fastrand::Rng;
use reqwest::Method;
use serde_json::Value;
use sqlx::Sqlite;

use super::{Replica, deploy};
use crate::{
    idempotency::transactions::bank::Bank,
    inputs::set_members,
    support::{client, databases, send},
};

const PLAIN: &str =
    "n q open price ratio day state ids tags flags pair range ranges counts any id either n[gte]";

/// Names that no struct has.
const FOREIGN: [&str; 5] = ["utm", "x[y]", "z", "w", "v"];

/// The routes of `overlap/filters.rs`, each with the names that it needs and the others that it has.
const ROUTES: [(&str, &str, &str); 12] = [
    ("plain", "", PLAIN),
    ("strict", "", "n ids range"),
    ("flat", "", PLAIN),
    ("required", "min max", PLAIN),
    ("rest", "", PLAIN),
    ("numbers", "", "n min max"),
    ("optional", "", PLAIN),
    ("options", "", "min max q day"),
    ("untagged", "", "min max q day n"),
    ("flat_untagged", "", "min max q day n"),
    ("tagged", "kind", PLAIN),
    ("flat_tagged", "kind", PLAIN),
];

fn pick<'a>(rng: &mut Rng, choices: &'a str) -> &'a str {
    rng.choice(Vec::from_iter(choices.split('|'))).unwrap()
}

/// The ways to send a name in a query, where `@` is that name, and its values in JSON.
fn spellings(name: &str) -> (&'static str, &'static str) {
    match name {
        "q" => ("@=a|@=7|@=07|@=true|@=a,b|@=|@=a+b", r#""a"|"7"|"""#),
        "open" => ("@=true|@=1|@=Off|@=", "true|false"),
        "price" | "ratio" => ("@=0.1|@=2|@=2.0|@=1e3|@=", "0.1|2|2.0|1e3"),
        "day" => ("@=2026-01-02|@=", r#""2026-01-02""#),
        "state" => ("@=open|@=closed|@=", r#""open""#),
        "kind" => ("@=open|@=open|@=closed", r#""open"|"open"|"closed""#),
        "ids" => (
            "@=1|@=1&@=-2|@=1,02|@[]=1&@[]=2.0|@[1]=1&@[0]=2|@.0=1&@=2|@=|@=1&@=|@[0]=1&@[1]=2&@[2]=3&@[3]=&@[4]=5",
            "[]|[1,-2]|[1.0,2]|[1.0,1.0,1.0,2e0,3.0,4.0]",
        ),
        "tags" => ("@=a|@=1&@=b|@=a,b|@[]=1|@=|@[0]=true", r#"[]|["a","1"]"#),
        "flags" => ("@=1|@=1,off|@=true&@=false|@[]=0", "[true]"),
        "pair" => ("@=1,2|@=1&@=2|@[0]=1&@[1]=2", "[1,2]|[1.0,2.0]"),
        "range" => (
            "@[min]=1&@[max]=2|@.max=02&@.min=1&@.x=1|@=",
            r#"{"min":1,"max":2}|{"min":1.0,"max":1.0}"#,
        ),
        "ranges" => (
            "@[0][min]=1&@[0][max]=2|@[1].min=1&@[1].max=2&@[0].min=3&@[0].max=4|@=",
            r#"[{"min":1,"max":2.0},{"max":2.0,"min":1.0}]"#,
        ),
        "counts" => (
            "@[a]=1|@[a]=1&@[b]=2&@[c]=&@[d]=04&@[e]=5",
            r#"{}|{"a":1.0,"b":2,"c":1.0,"d":4.0,"e":5.0}"#,
        ),
        "any" => ("@=1|@=1.0|@=|@[]=1|@[a][b]=1|@=a&@=2", r#"1|1.0|[2.0]|{"n":1.0}|"a""#),
        "id" => ("@=7|@=07|@=a|@=", r#"7|7.0|"a""#),
        "either" => ("@=7|@=1|@=true|@=", "7|7.0|true"),
        _ => ("@=1|@=2|@=07|@=2.0|@=1e1|@=", "1|2|1.0|2.0|1e1"),
    }
}

/// The names that are sent, and each as a part of a query or of a body. A few are wrong.
fn input(
    rng: &mut Rng,
    (needed, others): (&'static str, &'static str),
    is_query: bool,
) -> Vec<(&'static str, String)> {
    let mut names: Vec<&str> = others.split(' ').collect();
    rng.shuffle(&mut names);
    names.truncate(rng.usize(..7));
    names.extend(needed.split_whitespace());
    names.extend(FOREIGN.into_iter().filter(|_| rng.u8(..8) == 0));
    rng.shuffle(&mut names);
    let part = |name: &'static str| {
        let (query, json) = match rng.u8(..16) {
            0 => (
                "@=x|@=0|@=300|@=1.5|@[a]=1|@[]=1|@=1&@=2|@=1&@=1|@=1,2",
                r#""x"|300.0|1.5|{"a":1}|[1]|null"#,
            ),
            _ => spellings(name),
        };
        let part = if is_query { pick(rng, query) } else { &format!(r#""@":{}"#, pick(rng, json)) };
        (name, part.replace('@', name))
    };
    names.into_iter().map(part).collect()
}

/// The filter as it was read and the next cursor, or else the refusal.
async fn read(
    replica: &Replica,
    method: &Method,
    route: &str,
    input: &str,
    cursor: &str,
) -> Result<(Value, String), String> {
    static CLIENT: std::sync::LazyLock<reqwest::Client> = std::sync::LazyLock::new(client);
    let url = format!("{}/filters/{route}?limit=1&cursor={cursor}", replica.base);
    let request = match *method {
        Method::GET => CLIENT.get(format!("{url}&{input}")),
        _ => CLIENT
            .request(method.clone(), url)
            .header("content-type", "application/json")
            .body(input.to_owned()),
    };
    let reply = send(request).await;
    assert!([200, 400].contains(&reply.status), "{route} {input}: {reply:?}");
    let page: Value = serde_json::from_str(&reply.body).unwrap();
    let cursor = page["next_cursor"].as_str().unwrap_or_default().to_owned();
    (reply.status == 200).then(|| (page["items"][0]["read"].clone(), cursor)).ok_or(reply.body)
}

/// Whether a value has what a part of its input says. The release could drop a part, write `1.0` as `1` where
/// that was not needed, and lose a whole `Option` over one empty value.
fn is_whole(read: &Value, route: &str, name: &str, part: &str) -> bool {
    let is_empty = part.split('&').all(|pair| pair.ends_with('=')) || part.ends_with("null");
    let is_foreign = FOREIGN.contains(&name);
    let is_of_another_variant = read["kind"] == "closed" && !["n", "ids", "kind"].contains(&name);
    let is_any =
        name == "any" || read["kind"] == "closed" && name == "ids" || route == "rest" && is_foreign;
    // A map takes a name with brackets as it is.
    let key = if route == "numbers" {
        part.split(['=', '"']).find(|it| !it.is_empty()).unwrap()
    } else {
        name
    };
    match serde_json::from_str::<Value>(&format!("{{{part}}}")) {
        Ok(sent) if is_any && !is_of_another_variant => sent[name] == read[name],
        _ if is_empty || is_foreign || is_of_another_variant => true,
        _ if part.starts_with("n[gte][") && route != "numbers" => false,
        _ => !(read[key].is_null() || name == "kind" && part.contains(char::is_numeric)),
    }
}

fn shown(read: &Result<(Value, String), String>) -> Result<String, &String> {
    read.as_ref().map(|(value, _)| set_members(value))
}

#[tokio::test]
#[ignore = "run by tests/release"]
async fn what_the_release_read_whole_keeps_its_meaning_and_its_cursors() {
    let bank = Bank::<Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    let [released, present] = deploy(&bank).await;
    let seeds: u64 = std::env::var("INPUT_SEEDS").map_or(3000, |seeds| seeds.parse().unwrap());
    let mut differences: Vec<String> = Vec::new();
    for method in [Method::GET, Method::POST, Method::PUT] {
        let (mut same, mut repaired) = (0, 0);
        for seed in 0..seeds {
            let rng = &mut Rng::with_seed(seed);
            let (route, needed, others) = ROUTES[rng.usize(..ROUTES.len())];
            let parts = input(rng, (needed, others), method == Method::GET);
            let texts = Vec::from_iter(parts.iter().map(|part| &*part.1));
            let input = if method == Method::GET {
                texts.join("&")
            } else {
                format!("{{{}}}", texts.join(","))
            };
            let old = read(&released, &method, route, &input, "").await;
            let new = read(&present, &method, route, &input, "").await;
            let keeps_all =
                |read: &Value| parts.iter().all(|(name, part)| is_whole(read, route, name, part));
            let lacks_empty_text = |read: &Value| {
                parts
                    .iter()
                    .any(|(name, part)| ["q=", "tags="].contains(&&**part) && read[name].is_null())
            };
            let mut differs = |how: &str| {
                differences.push(format!(
                    "seed {seed}, {method} {route} {input}\n  {how}\n  {:?}\n  {:?}",
                    shown(&old),
                    shown(&new)
                ));
            };
            // A plain body keeps the fallbacks of its type.
            if method != Method::PUT && new.as_ref().is_ok_and(|new| !keeps_all(&new.0)) {
                differs("a part is lost");
            }
            match (&old, &new) {
                (Ok(old), Ok(new))
                    if old.0 == new.0
                        || set_members(&old.0) == "{}" && set_members(&new.0) == "{}" =>
                {
                    same += 1;
                    for (reader, cursor) in [(&present, &old.1), (&released, &new.1)] {
                        if read(reader, &method, route, &input, cursor).await.is_err() {
                            differs(&format!("the {} crate refuses the cursor", reader.name));
                        }
                    }
                }
                (Ok(old), _) if keeps_all(&old.0) && !lacks_empty_text(&old.0) => {
                    differs("the meaning has changed")
                }
                (Ok(_), _) => repaired += 1,
                (Err(_), _) => {}
            }
        }
        println!(
            "{method}: {same} of {seeds} mean the same, and the release had misread {repaired}"
        );
        assert!(same > seeds / 2 && repaired > seeds / 100, "{same} {repaired}");
    }
    assert!(
        differences.is_empty(),
        "{} differences:\n{}",
        differences.len(),
        differences[..differences.len().min(40)].join("\n")
    );
}
