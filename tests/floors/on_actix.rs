//! A service on actix-web, with each middleware.

#![cfg(test)]
#![deny(warnings)]

mod api;
mod service;

use actix_web::{App, HttpServer, web};
use api_envelope::{
    Success,
    actix::{Json, Path},
};

#[test]
fn it_answers() {
    let (keys, limiter) = (service::keys(), service::limiter());
    let app = move || {
        let notes = web::resource("/notes")
            .get(async |page| api::list_notes(page))
            .post(async |Json(note)| service::write_note(note));
        App::new()
            .service(notes)
            .route("/notes/{id}", web::get().to(async |Path(id)| service::read_note(id)))
            .route("/stock", web::post().to(async |web::Json(note)| service::write_note(note)))
            .service(web::resource("/limited").get(async || Success(true)).wrap(limiter.clone()))
            .wrap(keys.clone())
            .wrap(service::layer())
    };

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(|| {
        let serve = async { HttpServer::new(app).workers(1).listen(listener).unwrap().run().await };
        actix_web::rt::System::new().block_on(serve)
    });
    service::check(address);
}
