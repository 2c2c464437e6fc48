//! The INI syntax of a device file, with the line of everything in it.

use std::ops::RangeInclusive;

use super::EdsError;

pub(super) struct Section<'a> {
    pub(super) name: &'a str,
    pub(super) line: usize,
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub(super) key: &'a str,
    pub(super) value: &'a str,
    pub(super) line: usize,
}

pub(super) fn parse(text: &str) -> Result<Vec<Section<'_>>, EdsError> {
    let mut sections: Vec<Section<'_>> = Vec::new();
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (line, text) in (1..).zip(text.split(line_end)) {
        // Besides blanks: a byte-order mark, and the end-of-file mark of old DOS tools.
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{1A}'));
        if text.is_empty() || text.starts_with([';', '#']) {
            continue;
        }
        if let Some(heading) = text.strip_prefix('[') {
            let (name, _) = heading
                .split_once(']')
                .ok_or_else(|| EdsError::at(line, "a section's name lacks its `]`"))?;
            sections.push(Section { name: name.trim(), line, fields: Vec::new() });
            continue;
        }
        match (sections.last_mut(), text.split_once('=')) {
            (Some(section), Some((key, value))) => {
                section.fields.push(Field { key: key.trim(), value: value.trim(), line });
            }
            (Some(section), None) if section.name.eq_ignore_ascii_case("Comments") => {}
            (Some(_), None) => return Err(EdsError::at(line, "expected `Key=Value` or `[Section]`")),
            (None, _) => {
                return Err(EdsError::at(
                    line,
                    "expected a section such as [FileInfo]; is this an EDS or DCF?",
                ));
            }
        }
    }
    Ok(sections)
}

impl<'a> Section<'a> {
    /// The field named `key`, unless it is missing or empty.
    pub(super) fn field(&self, key: &str) -> Result<Option<&Field<'a>>, EdsError> {
        let mut named =
            self.fields.iter().filter(|field| field.key.eq_ignore_ascii_case(key) && !field.value.is_empty());
        let first = named.next();
        match named.find(|other| first.is_some_and(|first| first.value != other.value)) {
            Some(other) => {
                Err(EdsError::at(other.line, format!("{key} is given twice in [{}]; keep one", self.name)))
            }
            None => Ok(first),
        }
    }

    pub(super) fn integer(&self, key: &str, range: RangeInclusive<i128>) -> Result<Option<i128>, EdsError> {
        let read = |field: &Field<'_>| {
            let expected =
                || field.error(&format!("a whole number from {} to {}", range.start(), range.end()));
            integer(field.bare_value()).filter(|number| range.contains(number)).ok_or_else(expected)
        };
        self.field(key)?.map(read).transpose()
    }

    pub(super) fn missing(&self, key: &str) -> EdsError {
        EdsError::at(self.line, format!("[{}] has no {key}", self.name))
    }
}

impl Field<'_> {
    /// The value without a trailing comment, for every type but text.
    pub(super) fn bare_value(&self) -> &str {
        self.value.split(';').next().unwrap_or_default().trim()
    }

    pub(super) fn error(&self, expected: &str) -> EdsError {
        EdsError::at(self.line, format!("{} is `{:.40}`; expected {expected}", self.key, self.value))
    }
}

/// A whole number as CiA 306 writes it: decimal, hexadecimal after `0x`, or octal after `0`.
pub(super) fn integer(text: &str) -> Option<i128> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
        [b'0', _, ..] => (8, digits),
        _ => (10, digits),
    };
    u64::from_str_radix(digits, radix).ok().map(|magnitude| sign * i128::from(magnitude))
}
