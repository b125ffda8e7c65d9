use api_envelope::{ApiError, Cause, Contract, PageRequest, PageStyle, paginated};
use sqlx::SqlitePool;
use tonic::{Request, Response, Status, transport::{Server, server::TcpIncoming}};

pub mod pb {
    tonic::include_proto!("notes.v1");
}

#[derive(Debug, thiserror::Error, ApiError)]
pub enum AppError {
    #[error("Note {id} was not found.")]
    #[api_error(status = 404)]
    NoteNotFound { #[api_error(detail)] id: i64 },

    #[error(transparent)]
    #[api_error(internal, from(sqlx::Error))]
    Internal(Cause),
}

#[derive(sqlx::FromRow)]
struct Row { id: i64, title: String }

async fn load_note(db: &SqlitePool, id: i64) -> Result<Row, AppError> {
    let query = sqlx::query_as("SELECT id, title FROM notes WHERE id = $1").bind(id);
    query.fetch_optional(db).await?.ok_or(AppError::NoteNotFound { id })
}

#[paginated(sort(id = asc))]
async fn load_notes(db: &SqlitePool, page: PageRequest<i64, &str>) -> Result<Vec<Row>, AppError> {
    let query = sqlx::query_as("SELECT id, title FROM notes WHERE parent = $1").bind(*page.filter());
    Ok(page.fetch_query(db, query).await?)
}

pub struct Notes(pub SqlitePool);

#[tonic::async_trait]
impl pb::notes_server::Notes for Notes {
    async fn get_note(&self, request: Request<pb::GetNoteRequest>) -> Result<Response<pb::Note>, Status> {
        let Row { id, title } = load_note(&self.0, request.get_ref().id).await?;
        Ok(Response::new(pb::Note { id, title }))
    }

    async fn list_notes(&self, request: Request<pb::ListNotesRequest>) -> Result<Response<pb::ListNotesResponse>, Status> {
        let asked = request.get_ref();
        // A size of 0 asks for the default. A negative one becomes 0, which the builder refuses.
        let limit = (asked.page_size != 0).then(|| usize::try_from(asked.page_size).unwrap_or(0));
        let request = PageRequest::builder("notes").limit(limit).cursor(Some(&asked.page_token));
        let page = load_notes(&self.0, request.filter(asked.parent.as_str()).build()?).await?;
        Ok(Response::new(pb::ListNotesResponse {
            next_page_token: page.next_cursor().unwrap_or_default().to_owned(),
            notes: page.map(|Row { id, title }| pb::Note { id, title }).into_items(),
        }))
    }
}

pub async fn serve(db: SqlitePool, incoming: TcpIncoming) -> Result<(), tonic::transport::Error> {
    // An error of a list then names the field of the request.
    let pages = PageStyle::default().limit_param("page_size").cursor_param("page_token");
    let contract = Contract::default().errors::<AppError>().pages(pages).grpc_domain("notes.example.com");
    let notes = pb::notes_server::NotesServer::new(Notes(db));
    Server::builder().layer(contract.layer()).add_service(notes).serve_with_incoming(incoming).await
}
