//! Each file under `fail/` must give exactly the errors in its `.stderr`, and each under `pass/`
//! must compile and run. `TRYBUILD=overwrite` rewrites the expected errors.

#[test]
fn misuse_is_explained_and_correct_use_compiles() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("fail/*/*.rs");
    cases.pass("pass/*.rs");
}

#[test]
fn the_manual_quotes_what_the_compiler_says() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |path| std::fs::read_to_string(path).unwrap();
    let said: String = std::fs::read_dir(root.join("fail/rustc"))
        .unwrap()
        .map(|file| read(file.unwrap().path()))
        .collect();
    let page = read(root.join("../docs/compiler-errors.md"));
    let quotes: Vec<&str> = page.lines().filter(|line| line.starts_with("error")).collect();
    assert!(quotes.len() >= 6);
    for piece in quotes.iter().flat_map(|quote| quote.split('…')) {
        assert!(said.contains(piece), "{piece}");
    }
}
