//! Each file under `fail/` must give exactly the errors in its `.stderr`, and each under `pass/`
//! must compile and run. `TRYBUILD=overwrite` rewrites the expected errors.

#[test]
fn misuse_is_explained_and_correct_use_compiles() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("fail/*/*.rs");
    cases.pass("pass/*.rs");
}
