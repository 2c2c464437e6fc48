//! Reading elements and attributes, with errors that say where.

use roxmltree::{Document, Error, Node, ParsingOptions, TextPos};

use super::ModelError;

/// How many prefixes a file may use without declaring them.
const MAX_UNDECLARED: usize = 16;

fn error_at(place: TextPos, cause: impl Into<String>) -> ModelError {
    ModelError::Text { line: place.row, column: place.col, cause: cause.into() }
}

/// Hands the root element, which must be a `tag`, to `read`.
///
/// It takes what ROS's parser takes and XML forbids: a blank line before the declaration, `--` in a comment, and
/// prefixes that were never declared.
pub(crate) fn read<T>(
    text: &str,
    tag: &str,
    read: impl FnOnce(Element) -> Result<T, ModelError>,
) -> Result<T, ModelError> {
    let text = text.trim_start_matches('\u{feff}');
    let from_declaration = Some(text.trim_start()).filter(|rest| rest.starts_with("<?xml")).unwrap_or(text);
    let blank_lines = text[..text.len() - from_declaration.len()].matches('\n').count();
    let mut text = without_comments(from_declaration);
    // The blank lines go after the declaration, so that the others keep their numbers.
    if let Some(end) = text.find("?>") {
        text.insert_str(end + 2, &"\n".repeat(blank_lines));
    }
    let mut undeclared = 0;
    loop {
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let error = match Document::parse_with_options(&text, options) {
            Ok(document) => return read(Element::root(&document, tag)?),
            Err(error) => error,
        };
        match (&error, text.find(&format!("<{tag}"))) {
            (Error::UnknownNamespace(prefix, _), Some(root)) if undeclared < MAX_UNDECLARED => {
                text.insert_str(root + 1 + tag.len(), &format!(" xmlns:{prefix}='{prefix}'"));
                undeclared += 1;
            }
            _ => {
                let cause = error.to_string().replace(&format!(" at {}", error.pos()), "");
                return Err(error_at(error.pos(), format!("not well-formed XML: {cause}")));
            }
        }
    }
}

/// With blanks in their place, so that lines and columns stay.
fn without_comments(mut text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    while let Some(start) = text.find("<!--")
        && let Some(length) = text[start + 4..].find("-->")
    {
        let (comment, rest) = text[start..].split_at(4 + length + 3);
        kept.push_str(&text[..start]);
        kept.extend(comment.chars().map(|c| if c == '\n' { c } else { ' ' }));
        text = rest;
    }
    kept + text
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    fn root(document: &'a Document<'a>, tag: &str) -> Result<Self, ModelError> {
        let root = Self(document.root_element());
        if root.tag() != tag {
            return Err(root.error(format!("expected <{tag}>, found <{}>", root.tag())));
        }
        let is_macro = |node: &Node| node.tag_name().namespace().is_some_and(|space| space.contains("xacro"));
        document.descendants().find(is_macro).map_or(Ok(root), |node| Err(Self(node).unexpanded()))
    }

    fn place(self) -> TextPos {
        self.0.document().text_pos_at(self.0.range().start)
    }

    fn unexpanded(self) -> ModelError {
        ModelError::Xacro { line: self.place().row }
    }

    pub(crate) fn error(self, cause: impl Into<String>) -> ModelError {
        error_at(self.place(), cause)
    }

    pub(crate) fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub(crate) fn elements(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub(crate) fn descendants(self) -> impl Iterator<Item = Self> {
        self.0.descendants().filter(Node::is_element).map(Self)
    }

    pub(crate) fn content(self) -> &'a str {
        self.0.text().unwrap_or_default()
    }

    pub(crate) fn attribute(self, attribute: &str) -> Option<&'a str> {
        self.0.attribute(attribute)
    }

    pub(crate) fn children(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.tag() == tag)
    }

    pub(crate) fn child(self, tag: &'a str) -> Option<Self> {
        self.children(tag).next()
    }

    pub(crate) fn required_child(self, tag: &'a str) -> Result<Self, ModelError> {
        self.child(tag).ok_or_else(|| self.error(format!("<{}> needs a <{tag}>", self.tag())))
    }

    pub(crate) fn text(self, attribute: &str) -> Result<&'a str, ModelError> {
        self.0.attribute(attribute).ok_or_else(|| self.missing(attribute))
    }

    pub(crate) fn is(self, attribute: &str, value: &str) -> bool {
        self.0.attribute(attribute) == Some(value)
    }

    pub(crate) fn numbers<const N: usize>(self, attribute: &str) -> Result<Option<[f64; N]>, ModelError> {
        let Some(text) = self.0.attribute(attribute) else { return Ok(None) };
        if text.contains("${") || text.contains("$(") {
            return Err(self.unexpanded());
        }
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().map(|word| word.parse().ok().filter(|n: &f64| n.is_finite())).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(|| {
            let expected = if N == 1 { "a finite number".into() } else { format!("{N} finite numbers") };
            self.error(format!("`{attribute}` of <{}> must be {expected}, not \"{text}\"", self.tag()))
        })
    }

    pub(crate) fn number_or(self, attribute: &str, default: f64) -> Result<f64, ModelError> {
        Ok(self.numbers(attribute)?.map_or(default, |[number]| number))
    }

    pub(crate) fn sizes<const N: usize>(self, attribute: &str) -> Result<[f64; N], ModelError> {
        let sizes = self.numbers(attribute)?.ok_or_else(|| self.missing(attribute))?;
        if sizes.iter().any(|&size| size < 0.0) {
            return Err(self.error(format!("`{attribute}` of <{}> must not be negative", self.tag())));
        }
        Ok(sizes)
    }

    fn missing(self, attribute: &str) -> ModelError {
        self.error(format!("<{}> needs the attribute `{attribute}`", self.tag()))
    }
}
