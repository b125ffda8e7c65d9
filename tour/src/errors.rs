//! The only place where the service's errors are written down.

use api_envelope::{ApiError, Contract, Style};

use crate::apps::AppSort;

#[derive(Debug, thiserror::Error, ApiError)]
pub enum AppError {
    /// The app does not exist, or the caller cannot see it.
    #[error("App {id} was not found.")]
    #[api_error(status = 404, hint = "List the apps with GET /apps.")]
    AppNotFound {
        #[api_error(detail)]
        id: i64,
    },

    /// A running app cannot be deployed again.
    #[error("The app is already running.")]
    #[api_error(status = 409)]
    AlreadyRunning,

    /// The owner has used up this month's deployments.
    #[error("The monthly budget is spent.")]
    #[api_error(code = "BUDGET_EXCEEDED", status = 429, retry = permanent)]
    Budget,

    /// No builder is free.
    #[error("the builder pool is empty")]
    #[api_error(status = 503, retry_after = 5, message = "All builders are busy.")]
    BuildersBusy,

    #[error("database: {0}")]
    #[api_error(internal)]
    Database(#[from] sqlx::Error),
}

pub fn contract() -> Contract {
    Contract::new(Style::Nested).errors::<AppError>().sorts::<AppSort>()
}
