//! The one escape: text from a file must neither steer a terminal nor flood it.

use std::borrow::Cow;
use std::fmt::Write;

use serde::Serialize;

/// In characters. A path or a command that is meant to be copied stays under these.
const LONGEST_WORD: usize = 1000;
const LONGEST_LINE: usize = 4000;
/// What stays of each end of something longer.
const KEPT_OF_WORD: usize = 60;
const KEPT_OF_LINE: usize = 300;

/// Controls, and the marks that reorder or break a line.
fn steers(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A name from a file as one line, without the characters that would steer a terminal.
///
/// [`notice`](super::notice) and [`print_result`](super::print_result) escape all that they print. This is for a
/// name whose width matters, or that must not break its line.
pub fn printable(text: &str) -> String {
    escaped(&shortened(text, LONGEST_WORD, KEPT_OF_WORD), &[])
}

/// Lines and tabs stay. What is too long to read loses its middle.
pub(crate) fn for_terminal(text: &str) -> String {
    let line = |line: &str| {
        let words: Vec<_> = line.split(' ').map(|word| shortened(word, LONGEST_WORD, KEPT_OF_WORD)).collect();
        escaped(&shortened(&words.join(" "), LONGEST_LINE, KEPT_OF_LINE), &['\t'])
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

pub(super) fn escaped(text: &str, allowed: &[char]) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        match steers(letter) && !allowed.contains(&letter) {
            true => shown.extend(letter.escape_default()),
            false => shown.push(letter),
        }
    }
    shown
}

pub(super) fn shortened(text: &str, longest: usize, kept: usize) -> Cow<'_, str> {
    let count = text.chars().count();
    if count <= longest {
        return text.into();
    }
    let [start, end] = [0, count - kept].map(|first| text.chars().skip(first).take(kept).collect::<String>());
    format!("{start}[... {} more characters ...]{end}", count - 2 * kept).into()
}

/// As one word of a command that the user may copy.
pub(crate) fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|letter| letter.is_ascii_alphanumeric() || "+,-./:=@_".contains(letter));
    if is_plain && !word.is_empty() { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// One line of JSON, with its end. It reads back unchanged, and cannot steer a terminal.
pub fn json_line(value: &impl Serialize) -> serde_json::Result<String> {
    let json = serde_json::to_string(value)?;
    if json.bytes().all(|byte| byte < 0x7f) {
        return Ok(json + "\n");
    }
    let mut line = String::with_capacity(json.len() + 1);
    for letter in json.chars() {
        match steers(letter) {
            true => drop(write!(line, "\\u{:04x}", u32::from(letter))),
            false => line.push(letter),
        }
    }
    Ok(line + "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEERING: &str = "a\x1b[2J\u{9b}\u{202e}\x7f\r\nµ";

    #[test]
    fn only_a_whole_text_keeps_its_lines() {
        assert_eq!(printable(STEERING), r"a\u{1b}[2J\u{9b}\u{202e}\u{7f}\r\nµ");
        assert_eq!(for_terminal(STEERING), "a\\u{1b}[2J\\u{9b}\\u{202e}\\u{7f}\\r\nµ");
    }

    #[test]
    fn json_reads_back_unchanged() {
        let line = json_line(&STEERING).unwrap();
        assert!(!line.trim_end().contains(steers));
        assert_eq!(serde_json::from_str::<String>(&line).unwrap(), STEERING);
    }

    #[test]
    fn what_is_too_long_keeps_its_ends() {
        for filling in ["ä", "a "] {
            let shown = for_terminal(&format!("key `{}`; the remedy", filling.repeat(1_000_000)));
            assert!(shown.len() < 700 && shown.starts_with("key `") && shown.ends_with("`; the remedy"));
        }
    }
}
