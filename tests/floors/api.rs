//! The errors and the list of each project.

use api_envelope::{ApiError, Contract, PageRequest, paginated};

#[derive(Debug, thiserror::Error, ApiError)]
pub enum AppError {
    #[error("Note {id} was not found.")]
    #[api_error(status = 404)]
    NoteNotFound {
        #[api_error(detail)]
        id: u64,
    },

    #[error("disk: {0}")]
    #[api_error(internal)]
    Disk(#[from] std::io::Error),
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Note {
    pub id: u64,
}

#[derive(serde::Deserialize)]
pub struct Filter {
    least: u64,
}

#[paginated]
pub fn list_notes(page: PageRequest<u64, Filter>) -> Vec<Note> {
    let top = page.after().map_or(5, |id| id - 1);
    (page.filter().least..=top).rev().take(page.fetch_limit()).map(|id| Note { id }).collect()
}

pub fn contract() -> Contract {
    Contract::default().errors::<AppError>()
}
