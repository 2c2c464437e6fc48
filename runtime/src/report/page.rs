//! The frame of a page. All text goes through `maud`, which escapes it.

use std::io::Write;

use hotstick_executive::Digest;
use maud::{Markup, PreEscaped, html};

use super::chart::STYLE as CHART_STYLE;
use crate::output::{FileKind, OutputFile};

/// How every page starts.
const OPENING: &str = r#"<!DOCTYPE html><html lang="en" data-generator="hotstick">"#;
pub(crate) const PAGE: FileKind = FileKind::new("a page", |start| start.starts_with(OPENING.as_bytes()));
/// Should anything ever slip past the escaping, it can neither run nor fetch.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// Each ending of a key in `truth` that names a unit, the longer before the shorter.
const UNITS: [(&str, &str); 11] = [
    ("_rad_s2", "rad/s²"),
    ("_rad_s", "rad/s"),
    ("_deg_s", "°/s"),
    ("_mm_s", "mm/s"),
    ("_urad", "µrad"),
    ("_deg", "°"),
    ("_mm", "mm"),
    ("_um", "µm"),
    ("_ms", "ms"),
    ("_m", "m"),
    ("_s", "s"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Good,
    Warning,
    Bad,
}

impl Tone {
    pub(super) fn of(outcome: &str) -> Self {
        match outcome {
            "succeeded" => Self::Good,
            "failed" => Self::Bad,
            _ => Self::Warning,
        }
    }

    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Warning => "warn",
            Self::Bad => "bad",
        }
    }
}

pub(crate) struct Page {
    pub(crate) title: String,
    /// In a word or two.
    pub(crate) verdict: (Tone, String),
    /// In a sentence.
    pub(crate) reason: String,
    /// Each after its label.
    pub(crate) facts: Vec<(String, String)>,
    pub(crate) notes: Vec<String>,
    pub(crate) sections: Vec<Markup>,
    /// Where the page comes from.
    pub(crate) source: String,
}

impl Page {
    pub(crate) fn save(&self, file: OutputFile) -> anyhow::Result<()> {
        self.save_with_script(file, None)
    }

    pub(super) fn save_with_script(
        &self,
        file: OutputFile,
        script: Option<&'static str>,
    ) -> anyhow::Result<()> {
        file.write_with(|out| Ok(self.write(out, script)?))
    }

    fn write(&self, out: &mut dyn Write, script: Option<&'static str>) -> std::io::Result<()> {
        let Self { title, verdict: (tone, verdict), reason, facts, notes, sections, source } = self;
        // Only the script with this nonce may run. No text in the page can hold a digest of itself.
        let mut nonce = Digest::default();
        nonce.add(&(title, verdict, reason, facts, notes, source));
        sections.iter().for_each(|section| nonce.add(&section.0));
        let page = html! {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content={ (POLICY) @if script.is_some() { "; script-src 'nonce-" (nonce) "'" } };
                link rel="icon" href="data:,";
                title { (title) ": " (verdict) }
                style { (PreEscaped(CHART_STYLE)) (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header {
                    p.brand { (crate::output::program()) }
                    h1 {
                        (title) " "
                        span class={ "verdict " (tone.class()) } {
                            (verdict)
                        }
                    }
                    p.reason { (with_code(reason)) }
                    (tiles(facts))
                    @if !notes.is_empty() { ul.notes { @for note in notes { li { (with_code(&sentence(note))) } } } }
                }
                @for section in sections { (section) }
                footer { (source) " Drawn by hotstick " (env!("CARGO_PKG_VERSION")) "." }
                @if let Some(script) = script { script nonce=(nonce) { (PreEscaped(script)) } }
            }
        };
        writeln!(out, "{OPENING}{}</html>", page.into_string())
    }
}

pub(crate) fn section(title: &str, body: Markup) -> Markup {
    html! { section { h2 { (title) } (body) } }
}

/// The words and the unit of a key such as `min_clearance_mm`.
pub(crate) fn label_and_unit(key: &str) -> (String, &'static str) {
    let with_unit = UNITS.iter().find_map(|(ending, unit)| Some((key.strip_suffix(ending)?, *unit)));
    let (label, unit) = with_unit.unwrap_or((key, ""));
    (label.replace('_', " "), unit)
}

pub(super) fn tiles(facts: &[(String, String)]) -> Markup {
    html! { dl.facts { @for (label, value) in facts { div { dt { (label) } dd { (value) } } } } }
}

/// Messages quote names and commands in backticks.
pub(super) fn with_code(text: &str) -> Markup {
    html! { @for (place, part) in text.split('`').enumerate() { @if place % 2 == 1 { code { (part) } } @else { (part) } } }
}

/// A clause with a full stop, and a capital unless it starts with a name.
pub(super) fn sentence(clause: &str) -> String {
    let opens_plainly =
        ["a ", "emergency ", "in ", "not ", "the ", "then "].iter().any(|word| clause.starts_with(word));
    let (first, rest) = clause.split_at(usize::from(opens_plainly));
    format!("{}{rest}.", first.to_uppercase())
}

/// To three digits, or to its units.
pub(super) fn figure(number: f64) -> String {
    let decimals =
        if number.is_normal() { (2.0 - libm::log10(number.abs()).floor()).clamp(0.0, 6.0) } else { 0.0 };
    format!("{number:.*}", decimals as usize).replace('-', "−")
}

/// A span of time to three digits, in the unit that suits it.
pub fn span_text(nanos: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let (size, unit) = units.into_iter().find(|(size, _)| nanos >= 0.9995 * size).unwrap_or((1.0, "ns"));
    let decimals = [99.95, 9.995].iter().filter(|&&limit| nanos / size < limit).count();
    let number = format!("{:.decimals$}", nanos / size);
    let number = if decimals > 0 { number.trim_end_matches('0').trim_end_matches('.') } else { &number };
    format!("{number} {unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_have_three_digits_and_no_idle_zeros() {
        let texts = [0.0, 12.0, 100.0, 999.9, 24_660.0, 5e6, 1.234e11].map(span_text);
        assert_eq!(texts, ["0 ns", "12 ns", "100 ns", "1 µs", "24.7 µs", "5 ms", "123 s"]);
    }
}
