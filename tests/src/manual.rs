//! Compiles and runs each Rust snippet of the README and of `docs/` as a doctest. A snippet that is marked `ignore` is the
//! text of a file that the tests compile and run.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    tutorial: "docs/guide/tutorial.md",
    recipes: "docs/guide/recipes.md",
    idempotency: "docs/idempotency.md",
    transactions: "docs/transactions.md",
    rate_limits: "docs/rate-limits.md",
    adopting: "docs/adopting.md",
    client: "docs/client.md",
    exports: "docs/exports.md",
    openapi: "docs/openapi.md",
    mcp: "docs/mcp.md",
    errors: "docs/errors.md",
    compiler_errors: "docs/compiler-errors.md",
    frameworks: "docs/frameworks.md",
    logs: "docs/logs.md",
    languages: "docs/languages.md",
    streams: "docs/streams.md",
    input: "docs/input.md",
    templates: "docs/templates.md",
    wire: "docs/wire.md",
    lock_file: "docs/lock-file.md",
    databases: "docs/databases.md",
    lists: "docs/lists.md",
    tables: "docs/tables.md",
    query_macros: "docs/query-macros.md",
    orms: "docs/orms.md",
    pagination: "docs/pagination.md",
    own_pages: "docs/own-pages.md",
    adapters: "docs/guide/adapters.md",
}
