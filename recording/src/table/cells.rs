//! Splitting one record of a table into cells.

/// Joins the cells of a record. No cell holds one: [`Lines`](crate::lines::Lines) drops them.
pub(crate) const CELL_SEPARATOR: char = '\0';

/// The cells of one record, unquoted and trimmed.
#[derive(Clone, Default)]
pub(crate) struct Cells {
    joined: String,
    ends: Vec<usize>,
}

impl Cells {
    /// Splits a record. A space as `separator` stands for any run of spaces. Returns false if the
    /// record ends inside quotes.
    pub(super) fn split(&mut self, record: &str, separator: u8) -> bool {
        if separator != b' ' && self.split_bare(record, separator) {
            return true;
        }
        self.clear();
        let mut rest = if separator == b' ' { record.trim() } else { record };
        loop {
            rest = rest.trim_start_matches(' ');
            if let Some(inside) = rest.strip_prefix('"') {
                let Some(after) = self.push_quoted(inside) else { return false };
                rest = after;
            }
            let end = rest.bytes().position(|byte| byte == separator);
            self.joined.push_str(rest[..end.unwrap_or(rest.len())].trim());
            self.ends.push(self.joined.len());
            let Some(end) = end else { return true };
            self.joined.push(CELL_SEPARATOR);
            rest = &rest[end + 1..];
        }
    }

    /// The quick way, for the usual record. Returns false at anything that may need unquoting or trimming.
    fn split_bare(&mut self, record: &str, separator: u8) -> bool {
        self.clear();
        for (at, byte) in record.bytes().enumerate() {
            if byte == separator {
                self.ends.push(at);
                self.joined.push(CELL_SEPARATOR);
            } else if byte.is_ascii_graphic() && byte != b'"' {
                self.joined.push(byte.into());
            } else {
                return false;
            }
        }
        self.ends.push(record.len());
        true
    }

    /// Becomes the cells that gave [`joined`](Self::joined).
    pub(crate) fn restore(&mut self, joined: &[u8]) {
        self.clear();
        self.joined.push_str(str::from_utf8(joined).unwrap_or_default());
        let separators =
            self.joined.bytes().enumerate().filter(|&(_, byte)| char::from(byte) == CELL_SEPARATOR);
        self.ends.extend(separators.map(|(at, _)| at));
        self.ends.push(self.joined.len());
    }

    fn clear(&mut self) {
        self.joined.clear();
        self.ends.clear();
    }

    /// Takes a cell up to its closing quote, and returns what follows that.
    fn push_quoted<'a>(&mut self, mut inside: &'a str) -> Option<&'a str> {
        inside = inside.trim_start();
        loop {
            let (text, after) = inside.split_once('"')?;
            let Some(more) = after.strip_prefix('"') else {
                self.joined.push_str(text.trim_end());
                return Some(after);
            };
            self.joined.push_str(text);
            self.joined.push('"');
            inside = more;
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] + 1);
        Some(&self.joined[start..end])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// How many cells there are without the empty ones at the end.
    pub(super) fn filled_len(&self) -> usize {
        (0..self.len()).rfind(|&index| self.get(index) != Some("")).map_or(0, |last| last + 1)
    }

    pub(super) fn joined(&self) -> &str {
        &self.joined
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(record: &str, separator: u8) -> Option<Vec<String>> {
        let mut cells = Cells::default();
        cells.split(record, separator).then(|| cells.iter().map(str::to_owned).collect())
    }

    #[test]
    fn quotes_protect_separators_and_themselves() {
        assert_eq!(split(r#"a, "b,""c""" ,,5" disk"#, b',').unwrap(), ["a", r#"b,"c""#, "", "5\" disk"]);
        assert_eq!(split(r#"a,"b"#, b','), None);
    }

    #[test]
    fn cells_are_the_same_whether_bare_padded_or_restored() {
        for record in ["1.5,,a,", "1.5, ,a\u{a0},", "1.5,,\"a\","] {
            let (mut cells, mut restored) = (Cells::default(), Cells::default());
            assert!(cells.split(record, b','));
            restored.restore(cells.joined().as_bytes());
            assert!([cells, restored].iter().all(|cells| cells.iter().eq(["1.5", "", "a", ""])), "{record}");
        }
    }

    #[test]
    fn a_run_of_spaces_is_one_separator() {
        assert_eq!(split("  1   2 \"a b\" ", b' ').unwrap(), ["1", "2", "a b"]);
        assert_eq!(split("1\t\t2", b'\t').unwrap(), ["1", "", "2"]);
    }
}
