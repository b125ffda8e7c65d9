//! A position in a `DECIMAL` on MySQL, which can hide digits.
//!
//! MySQL shows a quotient or an `AVG` with four more digits than its operands, and sorts it by those. But
//! it compares it by all the digits that it has computed. So the page's condition is tested on the value as
//! it is shown. No index can answer that, so the condition is also tested on the column itself, widened by
//! the values that lie within one last digit of the position. A stored column has no such values.

use super::statement::Statement;
use crate::page::{Dialect, Keyset, source::keyset::Piece};

/// How many digits a decimal has before and after its point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Digits {
    whole: usize,
    pub(super) scale: usize,
}

impl Digits {
    /// Those of a decimal's text. A forged cursor can hold any bytes.
    pub(super) fn of(text: &[u8]) -> Self {
        let mut sides = text.splitn(2, |byte| *byte == b'.');
        let mut count =
            || sides.next().unwrap_or_default().iter().filter(|it| it.is_ascii_digit()).count();
        Self { whole: count(), scale: count().min(30) }
    }

    /// One in the last digit.
    fn unit(self) -> String {
        if self.scale == 0 { "1".to_owned() } else { format!("0.{:0>1$}", 1, self.scale) }
    }
}

impl Statement<'_> {
    /// A condition on the position, as it holds for the values that the rows show.
    pub(super) fn shown_condition(&mut self, keyset: &Keyset, pieces: &[Piece]) -> &mut Self {
        let parts = 0..keyset.columns().len();
        if parts.clone().all(|part| self.digits(part).is_none()) {
            return self.pieces(keyset, pieces);
        }
        let decimals: Vec<Option<Digits>> = parts.map(|part| self.digits(part)).collect();
        let name = |part: usize| Dialect::MySql.quote(keyset.columns()[part].name());
        self.push("((").pieces(keyset, pieces);
        for (part, digits) in decimals.iter().enumerate() {
            let Some(unit) = digits.map(Digits::unit) else { continue };
            for (near, far, sign) in [(" < ", " > ", '-'), (" > ", " < ", '+')] {
                self.push(" OR ").pieces(keyset, &keyset.ties_before(part));
                self.push(&name(part)).push(near).value(keyset, part).push(" AND ");
                self.push(&name(part))
                    .push(far)
                    .value(keyset, part)
                    .push(&format!(" {sign} {unit}"));
            }
        }
        self.push(") AND ");
        for piece in pieces {
            let decimal = if let Piece::Name(part) = *piece {
                decimals[part].map(|it| (part, it))
            } else {
                None
            };
            match decimal {
                // A token can have fewer digits than its column, so this keeps all that fit.
                Some((part, Digits { whole, .. })) => self.push(&format!(
                    "CAST(CONCAT({}) AS DECIMAL(65, {}))",
                    name(part),
                    65_usize.saturating_sub(whole).min(30)
                )),
                None => self.pieces(keyset, &[*piece]),
            };
        }
        self.push(")")
    }
}
