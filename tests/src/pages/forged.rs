//! Unsealed cursors that a client makes by the documented format, so that their checksum holds.

use api_envelope::{PageKey, PageRequest, paginated};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use twox_hash::XxHash3_64;

use super::call;

const SOME: u8 = 5;
const U8: u8 = 6;
const U128: u8 = 10;

struct Row<K> {
    id: K,
}

#[paginated(backward)]
fn list<K: PageKey>(page: PageRequest<K>, seen: &mut Option<K>) -> Vec<Row<K>> {
    *seen = page.after().cloned();
    Vec::new()
}

/// The key that the handler gets, unless the cursor is refused.
fn read<K: PageKey>(flags: u8, key: &[u8]) -> Option<K> {
    let seed = XxHash3_64::oneshot(b"/\x01\0\0\0k>\x02\0\0\0id");
    let mut bytes = [&[flags], key].concat();
    bytes.extend(XxHash3_64::oneshot_with_seed(seed, &bytes).to_le_bytes());
    let mut seen = None;
    match call(
        |page| list(page, &mut seen),
        &format!("k?cursor=1u{}", URL_SAFE_NO_PAD.encode(bytes)),
    ) {
        Ok(_) => assert!(seen.is_some()),
        Err(error) => assert!(error.starts_with("InvalidCursor"), "{error}"),
    }
    seen
}

#[test]
fn only_known_flags_and_exactly_one_key_are_read() {
    assert_eq!([0, 1, 2].map(|flags| read::<u8>(flags, &[U8, 7])), [Some(7), Some(7), None]);
    for key in [&[U8, 7, 0][..], &[U8], &[U8, 0x80], &[U8, 0x80, 2], &[99]] {
        assert_eq!(read::<u8>(0, key), None);
    }
}

#[test]
fn a_number_has_up_to_nineteen_groups() {
    let power = |groups: usize| [vec![U128], vec![0x80; groups - 1], vec![1]].concat();
    for groups in 1..=19 {
        assert_eq!(read::<u128>(0, &power(groups)), Some(1 << (7 * (groups - 1))));
    }
    assert_eq!(read::<u128>(0, &power(20)), None);
}

#[test]
fn nesting_stops_at_sixteen_levels() {
    let nested = |levels: usize| [vec![SOME; levels], vec![U8, 7]].concat();
    assert_eq!(read::<serde_json::Value>(0, &nested(16)), Some(7.into()));
    assert_eq!(read::<serde_json::Value>(0, &nested(17)), None);
    assert_eq!(read::<serde_json::Value>(0, &nested(1400)), None);
}
