//! What the layer does for a gRPC call, and what it leaves alone.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use api_envelope::{Contract, Idempotency, RateLimit, Style};
use http_body_util::BodyExt;
use serde_json::json;
use tonic::{Code, Request, Status, service::InterceptorLayer, transport::Server};
use tonic_types::StatusExt;
use tower::{Layer, ServiceExt};

use super::{
    faults::{self, Faults},
    from_python, listen,
    pb::{self, faults_client::FaultsClient, faults_server::FaultsServer},
    request_id,
};
use crate::support::logs;

fn fault(kind: &str, text: &str) -> pb::Fault {
    pb::Fault { kind: kind.into(), text: text.into() }
}

async fn fail(address: &str, request: impl tonic::IntoRequest<pb::Fault>) -> Status {
    let mut client = FaultsClient::connect(format!("http://{address}")).await.unwrap();
    client.fail(request).await.unwrap_err()
}

fn reason(status: &Status) -> (Code, String) {
    (status.code(), status.get_details_error_info().unwrap().reason)
}

#[tokio::test]
async fn each_private_failure_is_logged_once_under_its_id_and_shown_to_the_hook() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let events = seen.clone();
    let layer = Contract::default().layer();
    let layer =
        layer.on_error(move |event| events.lock().unwrap().push(event.request_id().to_string()));
    let calls = ["Fail", "Watch"].into_iter().flat_map(|method| {
        ["disk", "spawned", "panic"]
            .map(|kind| json!([method, { "kind": kind, "text": "10.0.0.7" }]))
    });
    let all = from_python(&faults::serve(layer), calls.collect()).await;
    for (at, outcome) in all.iter().enumerate() {
        assert_eq!(outcome["code"], "INTERNAL", "{outcome}");
        assert_eq!(outcome["ids"], if at < 3 { json!([]) } else { json!([1, 2]) });
        assert_eq!(outcome["metadata"]["x-request-id"], request_id(outcome));
        assert!(!outcome.to_string().contains("10.0.0.7"), "{outcome}");
        let lines = logs::containing(request_id(outcome));
        assert!(lines.len() == 1 && lines[0].contains("10.0.0.7"), "{lines:?}");
    }
    assert_eq!(*seen.lock().unwrap(), all.iter().map(request_id).collect::<Vec<_>>());
}

#[tokio::test]
async fn the_layer_changes_no_frame_and_no_trailer() {
    async fn parts<B: tonic::codegen::Body<Error: std::fmt::Debug>>(
        response: http::Response<B>,
    ) -> String {
        let (mut head, body) = response.into_parts();
        head.headers.remove("x-request-id");
        let body = body.collect().await.unwrap();
        let trailers = body.trailers().cloned();
        format!("{} {:?} {trailers:?} {:?}", head.status, head.headers, body.to_bytes())
    }
    for (method, kind) in
        [("Watch", "none"), ("Watch", "foreign"), ("Fail", "foreign"), ("Other", "")]
    {
        let request = || {
            let message = prost::Message::encode_to_vec(&fault(kind, "lost"));
            let frame = [&[0, 0, 0, 0, message.len() as u8], &message[..]].concat();
            let request = http::Request::post(format!("/notes.v1.Faults/{method}"));
            let body = tonic::body::Body::new(http_body_util::Full::new(frame.into()));
            request.header("content-type", "application/grpc+proto").body(body).unwrap()
        };
        let bare = parts(FaultsServer::new(Faults).oneshot(request()).await.unwrap()).await;
        let layered = Contract::new(Style::OkFlag).layer().layer(FaultsServer::new(Faults));
        let layered = parts(layered.oneshot(request()).await.unwrap()).await;
        assert_eq!(layered, bare);
        assert!(bare.contains("grpc-status"));
    }
}

#[tokio::test]
async fn the_layers_own_limits_answer_with_a_status() {
    let layer =
        Contract::default().layer().timeout(Duration::from_millis(50)).max_request_bytes(100);
    let address = faults::serve(layer);
    let slow = fail(&address, fault("slow", "")).await;
    assert_eq!(reason(&slow), (Code::DeadlineExceeded, "TIMEOUT".into()));
    let large = fail(&address, fault("taken", &"x".repeat(200))).await;
    assert_eq!(reason(&large), (Code::ResourceExhausted, "PAYLOAD_TOO_LARGE".into()));
}

#[tokio::test]
async fn middleware_inside_the_layer_answers_with_a_status() {
    let (incoming, address) = listen();
    let authenticate = |request: Request<()>| match request.metadata().contains_key("stranger") {
        true => Err(api_envelope::BuiltinError::new(api_envelope::Builtin::Unauthenticated).into()),
        false => Ok(request),
    };
    let anyone = |_: &http::request::Parts| Some("anyone".to_owned());
    let routes = tonic::service::Routes::new(FaultsServer::new(Faults)).into_axum_router();
    let server = Server::builder()
        .layer(Contract::default().layer())
        .layer(InterceptorLayer::new(authenticate))
        .layer(RateLimit::in_memory(anyone).tier(2, Duration::from_secs(600)))
        .add_routes(routes.layer(Idempotency::in_memory(anyone)).into());
    tokio::spawn(server.serve_with_incoming(incoming));
    let with = |header: &'static str| {
        let mut request = Request::new(fault("taken", ""));
        request.metadata_mut().insert(header, "1".parse().unwrap());
        request
    };

    let stranger = fail(&address, with("stranger")).await;
    assert_eq!(reason(&stranger), (Code::Unauthenticated, "UNAUTHENTICATED".into()));
    let keyed = fail(&address, with("idempotency-key")).await;
    assert_eq!(keyed.message(), "A gRPC call cannot have an idempotency key.");
    assert_eq!(fail(&address, with("other")).await.code(), Code::AlreadyExists);
    let limited = fail(&address, with("other")).await;
    assert_eq!(reason(&limited), (Code::ResourceExhausted, "RATE_LIMITED".into()));
    assert!(limited.get_details_retry_info().unwrap().retry_delay > Some(Duration::ZERO));
}

#[tokio::test]
async fn a_service_that_fails_with_a_status_sends_it_and_any_other_failure_is_private() {
    type Failure = fn() -> tower::BoxError;
    let failures: [(Failure, &str); 2] =
        [(|| Status::aborted("again").into(), "10"), (|| "secret".into(), "13")];
    for (failure, code) in failures {
        let service =
            tower::service_fn(async |_| Err::<http::Response<tonic::body::Body>, _>(failure()));
        let request =
            http::Request::post("/notes.v1.Faults/Fail").header("content-type", "application/grpc");
        let request = request.body(tonic::body::Body::empty()).unwrap();
        let response = Contract::default().layer().layer(service).oneshot(request).await.unwrap();
        let headers = response.headers();
        assert_eq!(
            (response.status().as_u16(), headers["grpc-status"].to_str().unwrap()),
            (200, code)
        );
        assert!(headers.contains_key("x-request-id") && !format!("{headers:?}").contains("secret"));
    }
}

#[tokio::test]
async fn an_unknown_service_stays_unimplemented() {
    let address = faults::serve(Contract::default().layer());
    assert_eq!(from_python(&address, json!([["GetNote", {}]])).await[0]["code"], "UNIMPLEMENTED");
}

#[tokio::test]
async fn a_stream_in_both_directions_that_passes_the_limit_never_ends_well() {
    let address = faults::serve(Contract::default().layer().max_request_bytes(10_000));
    let echo = |kind, bytes| json!(["Echo", { "kind": kind, "text": "x".repeat(bytes) }]);
    let calls = json!([echo("forward", 10), echo("forward", 1000), echo("stop", 1000)]);
    let all = from_python(&address, calls).await;
    assert_eq!(all[0], json!({ "code": "OK", "ids": vec![0; 30] }));
    for outcome in &all[1..] {
        assert_eq!(outcome["code"], "RESOURCE_EXHAUSTED");
        assert_eq!(outcome["details"]["ErrorInfo"]["reason"], "PAYLOAD_TOO_LARGE");
    }
}

#[tokio::test]
async fn one_router_answers_grpc_with_statuses_and_http_with_envelopes() {
    let app =
        axum::Router::new().route_service("/notes.v1.Faults/{*method}", FaultsServer::new(Faults));
    let base = crate::support::serve(app.layer(Contract::default().layer())).await;
    assert_eq!(
        crate::support::get(format!("{base}/other")).await.json()["error"]["code"],
        "NOT_FOUND"
    );
    let calls =
        json!([["Fail", { "kind": "panic" }], ["Watch", { "kind": "taken" }], ["GetNote", {}]]);
    let all = from_python(base.trim_start_matches("http://"), calls).await;
    assert_eq!(
        [&all[0]["code"], &all[1]["code"], &all[2]["code"]],
        ["INTERNAL", "ALREADY_EXISTS", "UNIMPLEMENTED"]
    );
}
