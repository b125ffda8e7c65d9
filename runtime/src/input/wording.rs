//! Puts serde's messages into words that the author of a client knows. They name Rust types.

/// Messages that are replaced whole, by how they begin.
const WHOLE: [(&str, &str); 7] = [
    (
        "data did not match any variant of untagged enum ",
        "it has none of the forms that it can have",
    ),
    ("no variant of enum ", "it has none of the members that say which form it has"),
    ("invalid digit found", "expected a whole number"),
    ("cannot parse integer from empty", "expected a whole number"),
    ("invalid float literal", "expected a number"),
    ("number too large to fit", "the number is too large"),
    ("number too small to fit", "the number is too small"),
];

pub(super) fn plain(message: &str) -> String {
    let reason = super::fault::without_position(message);
    if let Some((_, words)) = WHOLE.iter().find(|(start, _)| reason.starts_with(start)) {
        return (*words).to_owned();
    }
    // serde writes the last of these, so no text from a request is taken for a type.
    let Some((found, expected)) = reason.rsplit_once(", expected ") else {
        return message.to_owned();
    };
    if let Some(found) = found.strip_prefix("invalid type: ") {
        format!("expected {}, got {}", wanted(expected, false), given(found))
    } else if let Some(found) = found.strip_prefix("invalid value: ") {
        format!("expected {}, got {}", wanted(expected, true), given(found))
    } else if let Some(count) = found.strip_prefix("invalid length ") {
        format!("expected {}, got a length of {count}", wanted(expected, false))
    } else if let Some(name) = found.strip_prefix("unknown variant ") {
        format!("expected {expected}, got {name}")
    } else {
        reason.to_owned()
    }
}

/// What a type takes, from what its visitor expects.
pub(crate) fn wanted(expected: &str, with_range: bool) -> String {
    let unsigned = expected.strip_prefix("a nonzero ");
    if let Some((min, max)) = range(unsigned.unwrap_or(expected)) {
        return match (with_range, unsigned, min) {
            (false, ..) => "a whole number".to_owned(),
            (_, Some(_), 0) => format!("a whole number from 1 to {max}"),
            (_, Some(_), _) => format!("a whole number from {min} to {max}, other than 0"),
            _ => format!("a whole number from {min} to {max}"),
        };
    }
    let begins = |starts: &[&str]| starts.iter().any(|start| expected.starts_with(start));
    let words = match expected {
        "f32" | "f64" if with_range => "a finite number",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "a sequence" => "a list",
        "a map" => "an object",
        "unit" => "null",
        "variant identifier" | "field identifier" | "path string" => "a string",
        _ if begins(&["struct ", "internally tagged enum ", "adjacently tagged enum "]) => {
            "an object"
        }
        _ if begins(&["unit struct ", "unit variant "]) => "null",
        _ if begins(&["enum ", "variant of enum "]) => "one of its named values",
        _ if begins(&[
            "tuple struct ",
            "tuple variant ",
            "a tuple of size ",
            "an array of length ",
        ]) =>
        {
            let count = expected.split(' ').find(|word| word.parse::<usize>().is_ok());
            return count.map_or("a list".to_owned(), |count| format!("a list of {count}"));
        }
        _ => expected,
    };
    words.to_owned()
}

/// The smallest and largest value of the integer type of this name.
fn range(name: &str) -> Option<(i128, u128)> {
    let (sign, bits) = name.split_at_checked(1)?;
    let bits: u32 = if bits == "size" { usize::BITS } else { bits.parse().ok()? };
    let unused = 128_u32.checked_sub(bits).filter(|unused| *unused <= 120)?;
    match sign {
        "u" => Some((0, u128::MAX >> unused)),
        "i" => Some((i128::MIN >> unused, u128::MAX >> (unused + 1))),
        _ => None,
    }
}

fn given(found: &str) -> &str {
    match found {
        "sequence" => "a list",
        "map" => "an object",
        "unit value" | "Option value" => "null",
        "unit variant" => "a string",
        _ if found.starts_with("string ") => &found["string ".len()..],
        // A number or a boolean, as in "integer `300`".
        _ => found.split('`').nth(1).unwrap_or(found),
    }
}
