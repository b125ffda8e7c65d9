//! Generates the gRPC services of `clients/notes.proto`. It does not read that file, so that it needs no `protoc`.
//! A test calls each method from Python, which does read it.

use std::{env, fs, io, path::PathBuf};

use tonic_build::manual::{Builder, Method, Service};

/// Each message, with the name and the type of each field. The fields are numbered from 1.
const MESSAGES: [(&str, &[(&str, &str)]); 5] = [
    ("Note", &[("id", "int64"), ("title", "string")]),
    ("GetNoteRequest", &[("id", "int64")]),
    ("ListNotesRequest", &[("parent", "string"), ("page_size", "int32"), ("page_token", "string")]),
    ("ListNotesResponse", &[("notes", "Note"), ("next_page_token", "string")]),
    ("Fault", &[("kind", "string"), ("text", "string")]),
];

fn message((name, fields): (&str, &[(&str, &str)])) -> String {
    let field = |(at, (field, ty)): (usize, &(&str, &str))| {
        let (kind, rust) = match *ty {
            "int32" => ("int32", "i32"),
            "int64" => ("int64", "i64"),
            "string" => ("string", "String"),
            _ => ("message, repeated", "Vec<Note>"),
        };
        format!("#[prost({kind}, tag = \"{}\")] pub {field}: {rust},", at + 1)
    };
    let fields: String = fields.iter().enumerate().map(field).collect();
    format!("#[derive(Clone, PartialEq, ::prost::Message)] pub struct {name} {{ {fields} }}\n")
}

fn method([name, route, input, output]: [&str; 4]) -> Method {
    let method =
        Method::builder().name(name).route_name(route).codec_path("tonic_prost::ProstCodec");
    let method =
        method.input_type(format!("super::{input}")).output_type(format!("super::{output}"));
    let method = if name == "echo" { method.client_streaming() } else { method };
    if ["watch", "echo"].contains(&name) { method.server_streaming() } else { method }.build()
}

fn service(name: &str, methods: &[[&str; 4]]) -> Service {
    let service = Service::builder().name(name).package("notes.v1");
    methods.iter().fold(service, |service, each| service.method(method(*each))).build()
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let notes = [
        ["get_note", "GetNote", "GetNoteRequest", "Note"],
        ["list_notes", "ListNotes", "ListNotesRequest", "ListNotesResponse"],
    ];
    let faults = [
        ["fail", "Fail", "Fault", "Note"],
        ["watch", "Watch", "Fault", "Note"],
        ["echo", "Echo", "Fault", "Note"],
    ];
    Builder::new().compile(&[service("Notes", &notes), service("Faults", &faults)]);

    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    let mut all: String = MESSAGES.into_iter().map(message).collect();
    for name in ["Notes", "Faults"] {
        all += &fs::read_to_string(folder.join(format!("notes.v1.{name}.rs")))?;
    }
    fs::write(folder.join("notes.v1.rs"), all)
}
