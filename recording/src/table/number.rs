//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use crate::error::{ReadError, Result, quoted};

/// What a table writes between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark of a cell that can be read in only one way.
    pub(super) fn shown_by(cell: &str) -> Option<Self> {
        let (at, mark) = cell.rmatch_indices(['.', ',']).next()?;
        let mark = if mark == "." { Self::Point } else { Self::Comma };
        let could_be_grouping = is_grouped(cell, cell.as_bytes()[at].into());
        (!could_be_grouping && mark.number(cell).is_ok()).then_some(mark)
    }

    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    /// The cell spelled as Rust reads numbers, if it is one at all.
    pub(crate) fn plain(self, cell: &str) -> Result<Cow<'_, str>> {
        let (own, other) = self.marks();
        if !cell.bytes().any(|byte| matches!(byte, b',' | b' ' | b'\'' | 0x80..) || char::from(byte) == other)
        {
            return Ok(Cow::Borrowed(cell));
        }
        let mut text = cell.replace('\u{2212}', "-");
        let whole = text.split(own).next().unwrap_or_default();
        match [other, ' ', '\u{a0}', '\u{202f}', '\''].into_iter().find(|&mark| is_grouped(whole, mark)) {
            Some(_) if text.matches(['.', ',']).eq([other.to_string()]) => {
                return Err(ReadError::ambiguous(format_args!(
                    "in {} the '{other}' could mark thousands or decimals; \
                     save the file with one decimal mark and no thousands separators",
                    quoted(cell)
                )));
            }
            Some(mark) => text = text.replace(mark, ""),
            None => {}
        }
        Ok(Cow::Owned(text.replace(',', ".")))
    }

    /// The cell as a finite number.
    pub(crate) fn number(self, cell: &str) -> Result<f64> {
        let number = self.plain(cell)?.parse::<f64>().ok().filter(|number| number.is_finite());
        number.ok_or_else(|| not_a_number(cell))
    }
}

#[cold]
fn not_a_number(cell: &str) -> ReadError {
    if cell.is_empty() {
        ReadError::malformed("the cell is empty, and needs a number")
    } else {
        ReadError::malformed(format_args!("{} is not a number such as -12.5", quoted(cell)))
    }
}

/// Whether this is a whole number with `mark` between its thousands.
fn is_grouped(text: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+', '\u{2212}']).split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && is_digits(first)
            && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
    })
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn either_mark_is_read_where_it_cannot_be_mistaken() {
        assert_eq!(Comma.number("1,234").unwrap(), 1.234);
        assert_eq!(Comma.number("1.234,5").unwrap(), 1234.5);
        assert_eq!(Point.number("1,234.5").unwrap(), 1234.5);
        assert_eq!(Point.number("\u{2212}0,005").unwrap(), -0.005);
        assert_eq!(Comma.number("-1\u{a0}234,5").unwrap(), -1234.5);
        assert_eq!(Point.number("1,234,567").unwrap(), 1_234_567.0);
        assert_eq!(Comma.number("1.5E-2").unwrap(), 0.015);
    }

    #[test]
    fn thousands_or_decimals_is_not_guessed() {
        assert_eq!(Point.number("1,234").unwrap_err().kind(), ErrorKind::Ambiguous);
        assert_eq!(Comma.number("2.106").unwrap_err().kind(), ErrorKind::Ambiguous);
        assert_eq!(DecimalMark::shown_by("2.106"), None);
        assert_eq!(DecimalMark::shown_by("0,005"), Some(Comma));
        assert_eq!(DecimalMark::shown_by("v1.2"), None);
    }

    #[test]
    fn only_finite_numbers_count() {
        for bad in ["", "nan", "inf", "1e999", "(5)", "5-", "about 5"] {
            assert_eq!(Point.number(bad).unwrap_err().kind(), ErrorKind::Malformed, "{bad}");
        }
    }
}
