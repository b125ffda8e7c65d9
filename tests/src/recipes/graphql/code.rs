use api_envelope::{ApiError, Builtin, BuiltinError, Cause, Contract, PageRequest, PageStyle, Reporter, paginated};
use async_graphql::{EmptyMutation, EmptySubscription, Object, Schema, SimpleObject, connection::{Connection, Edge}};
use axum::{Json, Router, routing::post};
use sqlx::SqlitePool;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Note {id} was not found.")]
    #[api_error(status = 404)]
    NoteNotFound { #[api_error(detail)] id: i64 },

    #[error(transparent)]
    #[api_error(internal, from(sqlx::Error))]
    Internal(Cause),
}

/// The error type of every resolver. `?` converts only an `ApiError` into it.
struct Failure(async_graphql::Error);

impl<E: ApiError> From<E> for Failure {
    fn from(error: E) -> Self {
        // This also logs the error. In the style `Nested`, the message is beside the code.
        let mut envelope = serde_json::json!(Reporter::current().envelope(&error));
        let mut members = envelope["error"].take();
        let message = members.as_object_mut().and_then(|all| all.remove("message"));
        let mut error = async_graphql::Error::new(message.as_ref().and_then(|it| it.as_str()).unwrap_or("Failed."));
        error.extensions = serde_json::from_value(members).ok();
        Self(error)
    }
}

impl From<Failure> for async_graphql::Error {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

#[derive(SimpleObject, sqlx::FromRow)]
struct Note { id: i64, title: String }

#[paginated(sort(title = asc, id = asc), backward)]
async fn load_notes(db: &SqlitePool, page: PageRequest<(String, i64)>) -> Result<Vec<Note>, AppError> {
    Ok(page.fetch_query(db, sqlx::query_as("SELECT id, title FROM notes")).await?)
}

struct Query(SqlitePool);

#[Object]
impl Query {
    async fn note(&self, id: i64) -> Result<Note, Failure> {
        let query = sqlx::query_as("SELECT id, title FROM notes WHERE id = $1").bind(id);
        let note = query.fetch_optional(&self.0).await.map_err(AppError::from)?;
        Ok(note.ok_or(AppError::NoteNotFound { id })?)
    }

    async fn notes(
        &self, first: Option<usize>, after: Option<String>, last: Option<usize>, before: Option<String>,
    ) -> Result<Connection<String, Note>, Failure> {
        let is_backward = last.is_some() || before.is_some();
        if is_backward && (first.is_some() || after.is_some()) {
            Err(BuiltinError::new(Builtin::InvalidInput).with_message("Give `first` and `after`, or `last` and `before`."))?;
        }
        let request = PageRequest::builder("notes").limit(first.or(last)).cursor(after.or(before).as_deref());
        let page = load_notes(&self.0, request.backward(is_backward).build()?.with_item_cursors()).await?;

        let mut connection = Connection::new(page.prev_cursor().is_some(), page.next_cursor().is_some());
        let cursors = page.item_cursors()?.to_vec();
        connection.edges = cursors.into_iter().zip(page.into_items()).map(|(cursor, note)| Edge::new(cursor, note)).collect();
        Ok(connection)
    }
}

pub fn app(db: SqlitePool) -> Router {
    let schema = Schema::new(Query(db), EmptyMutation, EmptySubscription);
    let execute = async move |Json(request): Json<async_graphql::Request>| Json(schema.execute(request).await);
    // These are the names in the error for a bad limit or a bad cursor.
    let pages = PageStyle::default().limit_param("first").cursor_param("after").before_param("before");
    Router::new().route("/graphql", post(execute)).layer(Contract::default().errors::<AppError>().pages(pages).layer())
}
