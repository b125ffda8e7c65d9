//! A shape as one word of a lock file, such as `owner?:{id:integer,tags:[string],nick:string|null}`.
//! A member with no type is optional and can be anything, and `*` stands for unknown members.
//! The values of an enum are in quotes, as in `plan:"free"|"paid"`, and a tuple is `(integer,string)`.

use std::fmt::{self, Display};

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{MAX_DEPTH, Member, Members, Scalar, Shape};
use crate::text::unescaped;

const ENDS_NAME: [char; 4] = ['?', ':', ',', '}'];
const IN_NAME: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'%')
    .add(b'=')
    .add(b'#')
    .add(b'+')
    .add(b'*')
    .add(b'?')
    .add(b':')
    .add(b',')
    .add(b'{')
    .add(b'}');
const IN_VALUE: &AsciiSet = &IN_NAME.add(b'"').add(b'|');

impl Display for Shape {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let object = self.object.iter().map(|members| format!("{{{}}}", members.words().join(",")));
        let array = self.items.iter().map(|items| match &self.places {
            Some(places) => format!(
                "({})",
                places.iter().map(Self::to_string).collect::<Vec<String>>().join(",")
            ),
            None => format!("[{items}]"),
        });
        let values = self.values.iter();
        let values = values.map(|value| format!("\"{}\"", utf8_percent_encode(value, IN_VALUE)));
        let scalars = self.free_scalars().map(|kind| kind.name().to_owned());
        let kinds: Vec<String> = object.chain(array).chain(values).chain(scalars).collect();
        f.write_str(&if kinds.is_empty() { "any".to_owned() } else { kinds.join("|") })
    }
}

impl Members {
    /// One for each member.
    #[inline]
    pub(crate) fn words(&self) -> Vec<String> {
        let word = |(name, member): (&String, &Member)| {
            let (name, mark) =
                (utf8_percent_encode(name, IN_NAME), if member.is_optional { "?" } else { "" });
            let is_bare = *member == Member::unknown() && name.clone().next().is_some();
            if is_bare { name.to_string() } else { format!("{name}{mark}:{}", member.shape) }
        };
        let others = self.others.as_ref().map_or("*".to_owned(), |shape| format!("*:{shape}"));
        self.is_open.then_some(others).into_iter().chain(self.named.iter().map(word)).collect()
    }

    /// Adds the member that a word spells. Returns whether it spells one.
    #[inline]
    pub(crate) fn add_word(&mut self, mut word: &str) -> bool {
        self.read_member(&mut word, 0).is_some() && word.is_empty()
    }

    #[inline]
    fn read_member(&mut self, text: &mut &str, depth: usize) -> Option<()> {
        let (name, rest) = text.split_at(text.find(ENDS_NAME).unwrap_or(text.len()));
        *text = rest;
        if name == "*" {
            self.is_open = true;
            if skip(text, ":") {
                self.others = Some(Box::new(read_shape(text, depth)?));
            }
            return Some(());
        }
        let is_optional = skip(text, "?");
        let member = if skip(text, ":") {
            Member { shape: read_shape(text, depth)?, is_optional }
        } else {
            Member::unknown()
        };
        self.named.insert(unescaped(name), member);
        Some(())
    }
}

#[inline]
fn skip(text: &mut &str, start: &str) -> bool {
    text.strip_prefix(start).map(|rest| *text = rest).is_some()
}

#[inline]
fn read_shape(text: &mut &str, depth: usize) -> Option<Shape> {
    let (mut shape, depth) =
        (Shape::default(), Some(depth + 1).filter(|depth| *depth <= 4 * MAX_DEPTH)?);
    while !skip(text, "any") {
        if skip(text, "[") {
            shape.items = Some(Box::new(read_shape(text, depth).filter(|_| skip(text, "]"))?));
        } else if skip(text, "(") {
            // A tuple of a file is compared place by place, so what its items have in common is not needed.
            let places = shape.places.insert(vec![read_shape(text, depth)?]);
            while !skip(text, ")") {
                places.push(skip(text, ",").then(|| read_shape(text, depth))??);
            }
            shape.items = Some(Box::default());
        } else if skip(text, "{") {
            let members = shape.object.insert(Members::default());
            while !skip(text, "}") {
                members
                    .read_member(text, depth)
                    .filter(|()| skip(text, ",") || text.starts_with('}'))?;
            }
        } else if skip(text, "\"") {
            let value: &str;
            (value, *text) = text.split_once('"')?;
            shape.values.insert(unescaped(value));
            shape.scalars.insert(Scalar::String);
        } else {
            shape.scalars.insert(Scalar::ALL.into_iter().find(|kind| skip(text, kind.name()))?);
        }
        if !skip(text, "|") {
            break;
        }
    }
    Some(shape)
}
