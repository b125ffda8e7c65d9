//! The Model Context Protocol, on rmcp. With this feature, errors, pages and
//! [`Success`](crate::Success) are tool results, and
//! [`Contract::mcp_tools`](crate::Contract::mcp_tools) is the layer's twin.
//!
//! ```
//! use api_envelope::{ApiError, Contract, Success, mcp::Parameters};
//! use rmcp::{schemars, tool, tool_router};
//!
//! #[derive(Debug, ApiError)]
//! #[api_error(standalone, status = 404, message = "No such app.")]
//! struct AppNotFound;
//!
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! struct Which {
//!     id: u64,
//! }
//!
//! struct Server;
//!
//! #[tool_router]
//! impl Server {
//!     #[tool(description = "Gets an app's name.")]
//!     fn app_name(&self, Parameters(which): Parameters<Which>) -> Result<Success<&'static str>, AppNotFound> {
//!         if which.id == 1 { Ok(Success("blog")) } else { Err(AppNotFound) }
//!     }
//! }
//!
//! let tools = Contract::default().mcp_tools(Server::tool_router());
//! ```

#[cfg(feature = "idempotency")]
mod idempotency;
mod pages;
mod parameters;
pub(crate) mod results;
mod tools;

use std::pin::Pin;

use http::{Request, request::Parts};
use rmcp::{ErrorData, handler::server::tool::ToolCallContext, model::CallToolResponse};

pub use self::parameters::Parameters;

type Outcome = Result<CallToolResponse, ErrorData>;
type Call<'a> = Pin<Box<dyn Future<Output = Outcome> + Send + 'a>>;

/// The HTTP request that carried a call. On another transport it is an empty one.
fn http_request<S>(context: &ToolCallContext<'_, S>) -> Parts {
    context
        .request_context
        .extensions
        .get::<Parts>()
        .cloned()
        .unwrap_or_else(|| Request::new(()).into_parts().0)
}
