//! What a service learns and says of its errors: their lines, their endpoints, their languages and their hooks.

mod accept_language;
mod causes;
mod constraints;
mod hooks;
mod languages;
mod reporter;
mod subsets;

use std::{
    io,
    sync::{Arc, Mutex},
};

use api_envelope::{ApiError, Cause, Contract, ContractLayer, ErrorEvent, Report, Style};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("No note {id}.")]
    #[api_error(status = 404)]
    NoteNotFound {
        #[api_error(detail)]
        id: u64,
    },

    #[error("That title is taken.")]
    #[api_error(status = 409)]
    TitleTaken,

    #[error(transparent)]
    #[api_error(internal, from(sqlx::Error, io::Error, anyhow::Error))]
    Internal(Cause),
}

fn disk<T>() -> io::Result<T> {
    Err(io::Error::other("no room on /var/secret"))
}

/// What hooks have seen.
#[derive(Clone, Default)]
struct Seen(Arc<Mutex<Vec<String>>>);

impl Seen {
    fn watch(&self, layer: ContractLayer, show: fn(&ErrorEvent) -> String) -> ContractLayer {
        let seen = self.clone();
        layer.on_error(move |event| seen.add(show(event)))
    }

    fn add(&self, line: String) {
        self.0.lock().unwrap().push(line);
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

fn german(language: &str, error: &Report) -> Option<String> {
    let details = serde_json::json!(error.details());
    match (language, error.code()) {
        ("de", "NOTE_NOT_FOUND") => Some(format!("Keine Notiz {}.", details["id"])),
        ("de", "INTERNAL" | "internal_server_error") => Some("Interner Fehler.".to_owned()),
        ("de", "NOT_FOUND") => Some("Nicht gefunden.".to_owned()),
        _ => None,
    }
}

fn bilingual(style: Style) -> Contract {
    Contract::new(style).errors::<AppError>().languages(["en", "de"], german)
}
