//! A lock file.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("api-envelope-fuzz-{}.lock", std::process::id()));
    std::fs::write(&path, bytes).expect("the temporary folder is writable");
    if let Err(error) = api_envelope::Contract::default().check_stable(&path) {
        assert!(error.to_string().len() < 4096);
    }
    std::fs::remove_file(path).expect("the file is still there");
});
