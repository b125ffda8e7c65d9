//! The tour, as `cargo tour` runs it.

#[test]
fn the_tour_shows_each_part_and_exits() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_tour")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let shown = String::from_utf8(output.stdout).unwrap();
    for part in [
        "APP_NOT_FOUND",
        "ALREADY_RUNNING",
        "idempotent-replayed: true",
        "IDEMPOTENCY_CONFLICT",
        "RATE_LIMITED",
        r#"{"items":[{"id":1,"#,
    ] {
        assert!(shown.contains(part), "{part}");
    }
    assert!(!shown.contains("payroll"));
}
