//! Format strings over a variant's fields.
//!
//! This file uses nothing else of the crate, so a fuzz target can include it.

/// A format string whose placeholders are renamed to arguments that the expansion passes.
#[derive(Debug, Default)]
pub(crate) struct Template {
    pub(crate) text: String,
    /// The same with no argument in any placeholder, as in `{}` and `{:?}`.
    pub(crate) pattern: String,
    /// Each once.
    pub(crate) arguments: Vec<Argument>,
}

/// One use of a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Argument {
    pub(crate) field: usize,
    /// The trait in `core::fmt` that it needs. `None` for a width or a precision.
    pub(crate) format_trait: Option<&'static str>,
}

const TRAITS: [(&str, &str); 11] = [
    ("", "Display"),
    ("?", "Debug"),
    ("x?", "Debug"),
    ("X?", "Debug"),
    ("x", "LowerHex"),
    ("X", "UpperHex"),
    ("o", "Octal"),
    ("b", "Binary"),
    ("e", "LowerExp"),
    ("E", "UpperExp"),
    ("p", "Pointer"),
];

/// What is wrong with a format string.
#[derive(Debug)]
pub(crate) enum Flaw {
    NoSuchField(String),
    Syntax(String),
}

impl Template {
    /// `fields` are the names of the fields without `r#`, or their indices.
    pub(crate) fn parse(source: &str, fields: &[String]) -> Result<Self, Flaw> {
        let mut template = Self::default();
        let mut rest = source;
        while let Some(at) = rest.find(['{', '}']) {
            let (plain, brace) = rest.split_at(at);
            template.push_text(plain);
            if brace.starts_with("{{") || brace.starts_with("}}") {
                template.push_text(&brace[..2]);
                rest = &brace[2..];
            } else if let Some(inside) = brace.strip_prefix('{') {
                rest = template.placeholder(inside, fields)?;
            } else {
                return Err(Flaw::Syntax("unmatched `}`; write `}}` for a brace".to_owned()));
            }
        }
        template.push_text(rest);
        Ok(template)
    }

    fn push_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.pattern.push_str(text);
    }

    /// Reads `name:spec}` as `std::fmt` describes it, and returns what follows.
    fn placeholder<'a>(&mut self, inside: &'a str, fields: &[String]) -> Result<&'a str, Flaw> {
        let unclosed = || Flaw::Syntax("unmatched `{`; write `{{` for a brace".to_owned());
        let (name, mut rest) = inside.split_at(inside.find([':', '}']).ok_or_else(unclosed)?);
        let field = lookup(name.trim_end(), fields)?;

        let mut spec = String::new();
        if let Some(after_colon) = rest.strip_prefix(':') {
            rest = after_colon;
            // The fill is any character, `}` and `$` too.
            let align =
                rest.char_indices().take(2).filter(|(_, c)| matches!(c, '<' | '^' | '>')).last();
            let mut len = align.map_or(0, |(at, _)| at + 1);
            for flags in [&['+', '-'][..], &['#']] {
                len += usize::from(rest[len..].starts_with(flags));
            }
            len += usize::from(rest[len..].starts_with('0') && !rest[len..].starts_with("0$"));
            spec.push_str(&rest[..len]);
            rest = self.count(&rest[len..], fields, &mut spec)?;
            if let Some(precision) = rest.strip_prefix('.') {
                spec.push('.');
                rest = self.count(precision, fields, &mut spec)?;
                if rest.len() == precision.len() {
                    return Err(Flaw::Syntax("write a precision as `.2` or `.field$`".to_owned()));
                }
            }
        }
        let (kind, rest) = rest.split_once('}').ok_or_else(unclosed)?;
        let kind = kind.trim_end();
        let Some((_, format_trait)) = TRAITS.iter().find(|(known, _)| *known == kind) else {
            return Err(Flaw::Syntax(format!(
                "unknown format `{kind}`; write `{{{name}}}` or `{{{name}:?}}`"
            )));
        };
        let argument = self.argument(field, Some(format_trait));
        let colon = if spec.is_empty() && kind.is_empty() { "" } else { ":" };
        self.text.push_str(&format!("{{{argument}{colon}{spec}{kind}}}"));
        self.pattern.push_str(&format!("{{{colon}{spec}{kind}}}"));
        Ok(rest)
    }

    /// Reads a width or a precision, if `text` begins with one.
    fn count<'a>(
        &mut self,
        text: &'a str,
        fields: &[String],
        spec: &mut String,
    ) -> Result<&'a str, Flaw> {
        let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        if let Some(rest) = text[word..].strip_prefix('$') {
            let argument = self.argument(lookup(&text[..word], fields)?, None);
            spec.push_str(&format!("{argument}$"));
            return Ok(rest);
        }
        let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
        spec.push_str(&text[..digits]);
        Ok(&text[digits..])
    }

    /// The position of an argument, which is added if it is new.
    fn argument(&mut self, field: usize, format_trait: Option<&'static str>) -> usize {
        let argument = Argument { field, format_trait };
        self.arguments.iter().position(|known| *known == argument).unwrap_or_else(|| {
            self.arguments.push(argument);
            self.arguments.len() - 1
        })
    }
}

fn lookup(name: &str, fields: &[String]) -> Result<usize, Flaw> {
    let name = name.strip_prefix("r#").unwrap_or(name);
    fields.iter().position(|field| field == name).ok_or_else(|| Flaw::NoSuchField(name.to_owned()))
}
