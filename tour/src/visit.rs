//! Calls the service and prints what comes back.

use std::error::Error;

use reqwest::{Client, RequestBuilder};
use serde_json::Value;

const SHOWN_HEADERS: [&str; 4] = ["x-should-retry", "retry-after", "allow", "idempotent-replayed"];

pub async fn run(base: &str) -> Result<(), Box<dyn Error>> {
    let client = Client::builder().no_proxy().build()?;
    let get = |path: &str| client.get(format!("{base}{path}"));
    let post = |path: &str| client.post(format!("{base}{path}"));

    println!("# Permanent errors: do not send again\n");
    show(get("/apps/99")).await?;
    show(get("/apps?limit=-1")).await?;
    show(get("/apps/first")).await?;
    show(post("/apps")).await?;
    show(post("/apps/2/deploy")).await?;

    println!("# A conditional error: read the state first\n");
    show(post("/apps/1/deploy")).await?;

    println!("# Transient errors: send again. The cause is in the log, not in the response\n");
    show(post("/apps/3/deploy")).await?;
    show(get("/broken")).await?;
    show(get("/panic")).await?;

    println!("# One idempotency key: a first run, a replay, and a conflict\n");
    for path in ["/apps/4/deploy", "/apps/4/deploy", "/apps/5/deploy"] {
        show(post(path).header("idempotency-key", "release-1")).await?;
    }

    println!("# A limit of two in ten seconds\n");
    for _ in 0..3 {
        show(get("/report")).await?;
    }

    println!("# A walk by cursor\n");
    let mut page = show(get("/apps?limit=3")).await?;
    while let Some(cursor) = page["next_cursor"].as_str() {
        page = show(get(&format!("/apps?limit=3&cursor={cursor}"))).await?;
    }

    println!("# A sort that the client chooses\n");
    show(get("/apps?limit=2&sort=name")).await?;
    show(get("/apps?sort=stars")).await?;
    println!("With --serve, the OpenAPI document is at /openapi.json.");
    Ok(())
}

async fn show(request: RequestBuilder) -> Result<Value, Box<dyn Error>> {
    let (client, request) = request.build_split();
    let request = request?;
    let query = request.url().query().map(|query| format!("?{query}")).unwrap_or_default();
    println!("{} {}{query}", request.method(), request.url().path());

    let response = client.execute(request).await?;
    println!("  {}", response.status());
    for name in SHOWN_HEADERS {
        if let Some(value) = response.headers().get(name) {
            println!("  {name}: {}", value.to_str()?);
        }
    }
    let body = response.text().await?;
    println!("  {body}\n");
    Ok(serde_json::from_str(&body)?)
}
