//! A format string of the derive.

#![no_main]

#[allow(dead_code)]
#[path = "../../../../macros/src/derive/format.rs"]
mod format;

use format::Template;

libfuzzer_sys::fuzz_target!(|source: &str| {
    let Ok(template) = Template::parse(source, &["0", "1", "name", "é"].map(str::to_owned)) else {
        return;
    };
    // The rewritten string names its arguments by position, and is already in its final form.
    let positions: Vec<String> = (0..template.arguments.len()).map(|at| at.to_string()).collect();
    assert_eq!(
        Template::parse(&template.text, &positions).expect("the output is valid").text,
        template.text
    );
});
