//! The Markdown page and the TypeScript types, read by real parsers.

use api_envelope::{ApiError, Contract, Errors, Style};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use super::{AWKWARD_DOC, Shop};
use crate::support::{STYLES, process, reply};

#[test]
fn the_markdown_page_has_each_code_and_keeps_doc_comments_as_text() {
    for style in STYLES {
        let page = Contract::new(style).errors::<Shop>().retire("OLD").markdown();
        let (mut rows, mut cell) = (Vec::<Vec<String>>::new(), String::new());
        for event in Parser::new_ext(&page, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::TableRow | Tag::TableHead) => rows.push(Vec::new()),
                Event::Start(Tag::TableCell) => cell.clear(),
                Event::Text(text) | Event::Code(text) => cell.push_str(&text),
                Event::End(TagEnd::TableCell) => rows.last_mut().unwrap().push(cell.clone()),
                Event::Html(_) | Event::InlineHtml(_) | Event::Start(Tag::Link { .. }) => {
                    panic!("{event:?}")
                }
                _ => {}
            }
        }
        let row = |code: &str| rows.iter().find(|row| row[0] == code).unwrap();
        assert_eq!(
            row("APP_NOT_FOUND")[1..],
            ["404 Not Found", "permanent", AWKWARD_DOC, "a|b: integer"]
        );
        assert_eq!(row("BUSY")[1] == "200 OK", matches!(style, Style::OkFlag | Style::ErrorList));
        assert!(
            row("transient")[1].contains("retry-after") && page.contains("No longer sent: `OLD`.")
        );
        assert_eq!(page.contains("x-error-code"), style == Style::Flat);
    }
    let page = Contract::new(Style::OkFlag).markdown();
    assert!(page.contains(r#"{"ok":false,"error":{"code":"NOT_FOUND","message":"Nothing was found at this address."}}"#));
    assert!(page.contains("| `error.details.field` |"));
}

#[tokio::test]
async fn tsc_accepts_the_types_and_finds_a_missed_code() {
    let folder = tempfile::tempdir().unwrap();
    let mut files = Vec::new();
    for (at, style) in STYLES.into_iter().enumerate() {
        let contract = Contract::new(style).errors::<Shop>();
        let cases: String = contract
            .catalog()
            .entries()
            .iter()
            .map(|entry| format!("case {:?}: ", entry.code()))
            .collect();
        let body =
            reply(style, &Errors::check([Shop::AppNotFound(1), Shop::UserNotFound]).unwrap_err())
                .body;
        let whole = format!(
            "{}\nexport const real: ErrorEnvelope = {body};\n\
             export function handle(code: ErrorCode): number {{ switch (code) {{ {cases} return 1; default: code satisfies never; return 0; }} }}",
            contract.typescript()
        );
        for (name, text) in
            [("whole", whole.clone()), ("missed", whole.replace("case \"BUSY\": ", ""))]
        {
            files.push(format!("{name}{at}.ts"));
            std::fs::write(folder.path().join(files.last().unwrap()), text).unwrap();
        }
    }
    let output = process::tool("node_modules/.bin/tsc")
        .args(["--strict", "--noEmit"])
        .args(files)
        .current_dir(&folder)
        .output()
        .unwrap();
    let errors = String::from_utf8(output.stdout).unwrap();
    assert_eq!(errors.lines().count(), 7, "{errors}");
    assert!(
        errors.lines().all(|line| line.starts_with("missed") && line.contains("\"BUSY\"")),
        "{errors}"
    );
}

#[test]
fn a_switch_on_the_code_narrows_the_details() {
    #[derive(Debug, serde::Serialize, serde::Deserialize)]
    struct Quota {
        used: u32,
        plan: Option<String>,
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 402)]
    enum Plan {
        #[api_error(message = "")]
        Full(#[api_error(details)] Quota),
        #[api_error(message = "")]
        Named(
            #[api_error(detail = "id")] String,
            #[api_error(detail = "tags")] Option<Vec<String>>,
        ),
    }

    let (folder, mut files) = (tempfile::tempdir().unwrap(), Vec::new());
    for (style, error, details) in [
        (Style::Nested, "body.error", "error.details"),
        (Style::OkFlag, "body.error", "error.details"),
        (Style::ErrorList, "body.errors[0]", "error.details"),
        (Style::Problem, "body", "error.details"),
        (
            api_envelope::style!("own", { "fault": { "code": code, "with": details } }),
            "body.fault",
            "error.with",
        ),
    ] {
        let real = [Plan::Full(Quota { used: 1, plan: None }), Plan::Named("a".into(), None)]
            .map(|error| reply(style, &error).body);
        for (name, misuse) in [("right", ""), ("wrong", "id.toFixed();")] {
            let text = format!(
                "{}\nexport const real: ErrorEnvelope[] = [{}];
                export function read(body: ErrorEnvelope): number {{
                  const error = {error};
                  switch (error.code) {{
                    case 'FULL': return {details}.used + ({details}.plan?.length ?? 0);
                    case 'NAMED': {{ const {{ id, tags }} = {details}; {misuse} return id.length + (tags?.[0].length ?? 0); }}
                    default: return 0;
                  }}
                }}",
                Contract::new(style).errors::<Plan>().typescript(),
                real.join(","),
            );
            files.push(format!("{name}{}.ts", files.len()));
            std::fs::write(folder.path().join(files.last().unwrap()), text).unwrap();
        }
    }
    let output = process::tool("node_modules/.bin/tsc")
        .args(["--strict", "--noEmit"])
        .args(files)
        .current_dir(&folder)
        .output()
        .unwrap();
    let errors = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        errors
            .lines()
            .filter(|line| line.starts_with("wrong")
                && line.contains("'toFixed' does not exist on type 'string'"))
            .count(),
        5,
        "{errors}"
    );
    assert!(!errors.contains("right"), "{errors}");
}

#[tokio::test]
async fn tsc_accepts_details_that_stand_beside_the_envelopes_own_members() {
    #[derive(Debug, serde::Serialize, serde::Deserialize)]
    struct Nullable {
        x: Option<u8>,
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum Crowded {
        #[api_error(message = "", param = "p")]
        Map(#[api_error(details)] std::collections::BTreeMap<char, u8>),
        #[api_error(message = "")]
        Names(#[api_error(detail = "errors")] u8, #[api_error(detail = "hint")] bool),
        #[api_error(message = "")]
        Null(#[api_error(details)] Nullable),
    }

    let (folder, mut tsc) = (tempfile::tempdir().unwrap(), process::tool("node_modules/.bin/tsc"));
    tsc.current_dir(&folder).args(["--strict", "--noEmit"]);
    let one_detail = api_envelope::style!("one", { "code": code, "x"?: details.x });
    for (at, style) in STYLES.into_iter().chain([one_detail]).enumerate() {
        let real = [
            Crowded::Map([('a', 1)].into()),
            Crowded::Names(1, true),
            Crowded::Null(Nullable { x: None }),
        ];
        let real = real.map(|error| reply(style, &error).body).join(",");
        let types = Contract::new(style).errors::<Crowded>().typescript();
        let text = format!("{types}\nexport const real: ErrorEnvelope[] = [{real}];");
        std::fs::write(folder.path().join(format!("{at}.ts")), text).unwrap();
        tsc.arg(format!("{at}.ts"));
    }
    process::output(tsc).await;
}
