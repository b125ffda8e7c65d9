//! Text in constants, where the usual methods of `str` cannot be called.

/// A message ends before the first part that does not fit.
const MAX_MESSAGE_BYTES: usize = 1024;

#[inline]
pub(super) const fn same(a: &str, b: &str) -> bool {
    let (mut a, mut b) = (a.as_bytes(), b.as_bytes());
    while let ([x, a_rest @ ..], [y, b_rest @ ..]) = (a, b)
        && *x == *y
    {
        (a, b) = (a_rest, b_rest);
    }
    a.is_empty() && b.is_empty()
}

/// Whether `word` is among sorted words that have `, ` between them. The compiler takes about ten microseconds
/// for each turn of a loop, so this is a binary search.
#[inline]
pub(super) const fn has_word(sorted: &str, word: &str) -> bool {
    let (words, word) = (sorted.as_bytes(), word.as_bytes());
    let (mut low, mut high) = (0, words.len());
    while low < high {
        let middle = low + (high - low) / 2;
        let mut start = middle;
        while start > low && words[start - 1] != b' ' {
            start -= 1;
        }
        let mut at = 0;
        while at < word.len() && start + at < words.len() && words[start + at] == word[at] {
            at += 1;
        }
        // A comma stands for the end, and comes before all that a name can hold.
        let ours = if at < word.len() { word[at] } else { b',' };
        let theirs = if start + at < words.len() { words[start + at] } else { b',' };
        if ours == theirs {
            return true;
        } else if ours < theirs {
            high = start;
        } else {
            low = middle + 1;
            while low < high && words[low - 1] != b' ' {
                low += 1;
            }
        }
    }
    false
}

/// Fails the build with a message of these parts. The compiler would list a function among the causes.
macro_rules! fail {
    ($($part:expr),*) => {
        panic!("{}", $crate::error::compile_time::Message::of(&[$($part),*]).text())
    };
}
pub(super) use fail;

/// A panic at compile time takes one string, so this joins it by hand.
pub(super) struct Message {
    bytes: [u8; MAX_MESSAGE_BYTES],
    length: usize,
}

impl Message {
    #[inline]
    pub(super) const fn of(mut parts: &[&str]) -> Self {
        let (mut bytes, mut length) = ([0_u8; MAX_MESSAGE_BYTES], 0);
        while let [part, rest @ ..] = parts
            && length + part.len() <= bytes.len()
        {
            bytes
                .split_at_mut(length)
                .1
                .split_at_mut(part.len())
                .0
                .copy_from_slice(part.as_bytes());
            (parts, length) = (rest, length + part.len());
        }
        Self { bytes, length }
    }

    #[inline]
    pub(super) const fn text(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            Err(_) => "",
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_word_is_found_exactly_if_it_is_there() {
        let names = ["A", "A0", "AB", "ABC", "A_", "B", "Bezeichnungsfehler", "Ä"];
        for chosen in 0..1_u32 << names.len() {
            let is_chosen = |at: usize| chosen >> at & 1 == 1;
            let words: Vec<&str> =
                (0..names.len()).filter(|at| is_chosen(*at)).map(|at| names[at]).collect();
            let words = words.join(", ");
            for (at, name) in names.iter().enumerate() {
                assert_eq!(super::has_word(&words, name), is_chosen(at), "{name} in {words}");
            }
            for other in ["BC", "C", "Be", "0", "ABCD"] {
                assert!(!super::has_word(&words, other), "{other} in {words}");
            }
        }
    }
}
