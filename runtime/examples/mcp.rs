//! An MCP server on standard input and output: `cargo run --example mcp --features mcp,idempotency`.

use std::{
    error::Error,
    sync::{Mutex, MutexGuard, PoisonError},
};

use api_envelope::{
    ApiError, Contract, Idempotency, Page, PageError, PageRequest, Style, Success, mcp::Parameters,
    paginated,
};
use rmcp::{
    ServerHandler, ServiceExt,
    handler::server::{common::schema_for_output, router::tool::ToolRouter},
    schemars::{self, JsonSchema},
    tool, tool_handler, tool_router,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, thiserror::Error, ApiError)]
enum NoteError {
    #[error("Note {id} was not found.")]
    #[api_error(status = 404, hint = "Call list_notes.")]
    NoteNotFound {
        #[api_error(detail)]
        id: usize,
    },
    #[error("the archive at /srv/notes is not mounted")]
    #[api_error(internal)]
    Archive,
}

#[derive(Clone, Serialize, JsonSchema)]
struct Note {
    id: usize,
    text: String,
}

#[derive(Deserialize, JsonSchema)]
struct Which {
    id: usize,
}

#[derive(Deserialize, JsonSchema)]
struct Draft {
    text: String,
}

#[derive(Deserialize, JsonSchema)]
struct Filter {
    /// Only notes that hold this text.
    #[serde(default)]
    contains: String,
}

/// The same function could serve an HTTP route.
#[paginated]
fn list_notes(notes: &[Note], page: PageRequest<usize, Filter>) -> Vec<Note> {
    let is_due = |note: &&Note| {
        page.after().is_none_or(|id| note.id < *id) && note.text.contains(&page.filter().contains)
    };
    notes.iter().rev().filter(is_due).take(page.fetch_limit()).cloned().collect()
}

struct Server {
    notes: Mutex<Vec<Note>>,
    tools: ToolRouter<Self>,
}

#[tool_router(router = reads)]
impl Server {
    fn notes(&self) -> MutexGuard<'_, Vec<Note>> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[tool(description = "Gets a note.", output_schema = schema_for_output::<Note>())]
    fn get_note(
        &self,
        Parameters(Which { id }): Parameters<Which>,
    ) -> Result<Success<Note>, NoteError> {
        self.notes().get(id).cloned().map(Success).ok_or(NoteError::NoteNotFound { id })
    }

    #[tool(description = "Lists notes, newest first.", output_schema = schema_for_output::<Page<Note>>())]
    fn list_notes(
        &self,
        Parameters(page): Parameters<PageRequest<usize, Filter>>,
    ) -> Result<Page<Note>, PageError> {
        list_notes(&self.notes(), page)
    }

    #[tool(description = "Reads a note's text.")]
    fn read_note(&self, which: Parameters<Which>) -> Result<String, NoteError> {
        Ok(self.get_note(which)?.0.text)
    }

    #[tool(description = "Always fails, to show what a model sees of an internal error.")]
    async fn open_archive(&self) -> Result<String, NoteError> {
        Err(NoteError::Archive)
    }
}

#[tool_router(router = writes)]
impl Server {
    #[tool(description = "Adds a note.")]
    fn add_note(&self, Parameters(Draft { text }): Parameters<Draft>) -> Success<Note> {
        let mut notes = self.notes();
        let note = Note { id: notes.len(), text };
        notes.push(note.clone());
        Success(note)
    }
}

#[tool_handler(router = self.tools)]
impl ServerHandler for Server {}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    // On standard input there is one caller.
    let keys = Idempotency::in_memory(|_| Some("local".to_owned()));
    let contract = Contract::new(Style::Nested).errors::<NoteError>();
    let tools = contract.mcp_tools(Server::reads() + keys.mcp_tools(Server::writes()));
    Server { notes: Mutex::default(), tools }
        .serve(rmcp::transport::stdio())
        .await?
        .waiting()
        .await?;
    Ok(())
}
