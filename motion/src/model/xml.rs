//! Reading elements and attributes, with errors that say where.

use roxmltree::{Document, Node, TextPos};

use super::ModelError;

/// Deeper than any robot description, and shallow enough for the parser's stack.
const MAX_DEPTH: usize = 64;

fn error_at(place: TextPos, cause: impl Into<String>) -> ModelError {
    ModelError::Text { line: place.row, column: place.col, cause: cause.into() }
}

pub(super) fn parse(text: &str) -> Result<Document<'_>, ModelError> {
    // XML forbids anything before its declaration, but files are often saved with a blank line there.
    let text = text.trim_start_matches('\u{feff}');
    let declared_late = text.trim_start().starts_with("<?xml");
    let text = if declared_late { text.trim_start() } else { text };
    if nesting(text) > MAX_DEPTH {
        return Err(error_at(TextPos::new(1, 1), format!("elements are nested more than {MAX_DEPTH} deep")));
    }
    Document::parse(text).map_err(|error| {
        let cause = error.to_string().replace(&format!(" at {}", error.pos()), "");
        error_at(error.pos(), format!("not well-formed XML: {cause}"))
    })
}

/// How deep the elements go, judged by their tags alone.
fn nesting(text: &str) -> usize {
    let uncommented = text.split("<!--").map(|part| part.split_once("-->").map_or(part, |(_, rest)| rest));
    let (mut depth, mut deepest) = (0_usize, 0);
    for tag in uncommented.flat_map(|part| part.split('<').skip(1)) {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['?', '!']) && !tag.trim_end().ends_with("/>") {
            depth += 1;
            deepest = deepest.max(depth);
        }
    }
    deepest
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a>(Node<'a, 'a>);

impl<'a> Element<'a> {
    /// The document's `<robot>`.
    pub(super) fn robot(document: &'a Document<'a>) -> Result<Self, ModelError> {
        let root = Self(document.root_element());
        if root.tag() != "robot" {
            return Err(root.error(format!("expected <robot>, found <{}>", root.tag())));
        }
        let is_macro = |node: &Node| node.tag_name().namespace().is_some_and(|space| space.contains("xacro"));
        match document.descendants().find(is_macro) {
            Some(node) => Err(Self(node).error("this is a xacro macro; expand the file with `xacro` first")),
            None => Ok(root),
        }
    }

    pub(super) fn error(self, cause: impl Into<String>) -> ModelError {
        error_at(self.0.document().text_pos_at(self.0.range().start), cause)
    }

    pub(super) fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub(super) fn elements(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub(super) fn children(self, tag: &'a str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.tag() == tag)
    }

    pub(super) fn child(self, tag: &'a str) -> Option<Self> {
        self.children(tag).next()
    }

    pub(super) fn required_child(self, tag: &'a str) -> Result<Self, ModelError> {
        self.child(tag).ok_or_else(|| self.error(format!("<{}> needs a <{tag}>", self.tag())))
    }

    pub(super) fn text(self, attribute: &str) -> Result<&'a str, ModelError> {
        self.0.attribute(attribute).ok_or_else(|| self.missing(attribute))
    }

    pub(super) fn is(self, attribute: &str, value: &str) -> bool {
        self.0.attribute(attribute) == Some(value)
    }

    pub(super) fn numbers<const N: usize>(self, attribute: &str) -> Result<Option<[f64; N]>, ModelError> {
        let Some(text) = self.0.attribute(attribute) else { return Ok(None) };
        let numbers: Option<Vec<f64>> =
            text.split_whitespace().map(|word| word.parse().ok().filter(|n: &f64| n.is_finite())).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).map(Some).ok_or_else(|| {
            let expected = if N == 1 { "a finite number".into() } else { format!("{N} finite numbers") };
            self.error(format!("`{attribute}` of <{}> must be {expected}, not \"{text}\"", self.tag()))
        })
    }

    pub(super) fn number_or(self, attribute: &str, default: f64) -> Result<f64, ModelError> {
        Ok(self.numbers(attribute)?.map_or(default, |[number]| number))
    }

    pub(super) fn sizes<const N: usize>(self, attribute: &str) -> Result<[f64; N], ModelError> {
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
