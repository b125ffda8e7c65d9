use api_envelope::{ApiError, Cause};
use sqlx::error::DatabaseError;

#[derive(Debug, thiserror::Error, ApiError)]
pub enum AppError {
    #[error("That email address is taken.")]
    #[api_error(status = 409, param = "email")]
    EmailTaken,

    #[error("There is no such record.")]
    #[api_error(status = 404)]
    RecordNotFound,

    #[error(transparent)]
    #[api_error(internal)]
    Internal(Cause),
}

impl From<sqlx::Error> for AppError {
    #[track_caller] // The log then has the line of the `?`.
    fn from(error: sqlx::Error) -> Self {
        match &error {
            sqlx::Error::RowNotFound => Self::RecordNotFound,
            sqlx::Error::Database(cause) if is_of_email(&**cause) => Self::EmailTaken,
            _ => Self::Internal(Cause::new(error)),
        }
    }
}

/// Whether it violates `CONSTRAINT users_email_key UNIQUE (email)`. Keep the line for your database.
fn is_of_email(cause: &dyn DatabaseError) -> bool {
    // The message of MySQL and MariaDB quotes the client's value, so only its end counts.
    let text = cause.message();
    cause.is_unique_violation()
        && (cause.constraint() == Some("users_email_key") // PostgreSQL
            || text.ends_with("for key 'users.users_email_key'") // MySQL
            || text.ends_with("for key 'users_email_key'") // MariaDB
            || text == "UNIQUE constraint failed: users.email") // SQLite
}
