//! The default build, with no framework.

#![cfg(test)]
#![deny(warnings)]

mod api;

use api::{AppError, contract, list_notes};

#[test]
fn an_error_is_an_envelope() {
    let response = contract().response(&AppError::NoteNotFound { id: 7 }, &"r".parse().unwrap());
    assert_eq!(response.status(), 404);
    assert_eq!(
        response.body(),
        r#"{"error":{"code":"NOTE_NOT_FOUND","message":"Note 7 was not found.","request_id":"r","details":{"id":7}}}"#
    );
}

#[test]
fn a_list_is_walked() {
    let (mut ids, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(at) = cursor {
        let page = list_notes(format!("/?limit=2&least=2&cursor={at}").parse().unwrap()).unwrap();
        cursor = page.next_cursor().map(str::to_owned);
        ids.extend(page.items().iter().map(|note| note.id));
    }
    assert_eq!(ids, [5, 4, 3, 2]);
}

#[test]
fn the_exports_and_the_lock_file_know_the_types_of_details() {
    assert!(contract().typescript().contains(r#""NOTE_NOT_FOUND": { id: number };"#));
    assert!(contract().markdown().contains("NOTE_NOT_FOUND"));
    assert!(contract().rust().contains("NoteNotFound(NoteNotFoundDetails)"));
    let differences = contract().check_stable("no-such.lock").unwrap();
    assert_eq!(differences[0].to_string(), "there is no lock file yet");
}
