//! Which of a chain's links have collision shapes, and which of those are kept apart.

use super::srdf::pair;
use super::{Body, Chain, Fitted, LinkId};

impl Chain {
    /// The links that move, and that no collision shape stands for. One without length, as between two joints whose
    /// axes meet, needs none.
    pub fn bare_links(&self) -> Vec<&str> {
        const POINT_M: f64 = 0.01;
        let is_bare = |frame: &usize| {
            let mut children = self.frames.iter().skip(1).filter(|child| child.parent == *frame).peekable();
            let is_point = !self.frames[*frame].slides
                && children.peek().is_some()
                && children.all(|child| !child.slides && child.origin.translation.vector.norm() < POINT_M);
            !is_point && self.bodies.iter().all(|body| body.frame != *frame)
        };
        let first_link = |frame| self.links.iter().find(|link| link.frame == frame);
        let bare = self.carriers(self.mount(self.tip).0).filter(is_bare).filter_map(first_link);
        let mut names: Vec<_> = bare.map(|link| link.name.as_str()).collect();
        names.reverse();
        names
    }

    /// Those, and the links that move and have only a `<visual>`.
    pub(crate) fn unchecked_links(&self) -> Vec<String> {
        let bare = self.bare_links();
        let moving = self.links.iter().filter(|link| link.frame != 0);
        let unchecked = moving.filter(|link| link.is_only_visual || bare.contains(&link.name.as_str()));
        unchecked.map(|link| link.name.clone()).collect()
    }

    /// The links with a collision mesh that has not been read.
    pub(crate) fn mesh_links(&self) -> Vec<String> {
        self.links.iter().filter(|link| link.has_mesh).map(|link| link.name.clone()).collect()
    }

    pub(crate) fn fitted(&self, link: LinkId) -> Option<&Fitted> {
        self.links[link.0].fitted.as_ref()
    }

    pub(crate) fn has_srdf(&self) -> bool {
        self.unchecked.is_some()
    }

    /// Whether two bodies of the robot must be kept apart.
    pub(crate) fn keeps_apart(&self, a: &Body, b: &Body) -> bool {
        let links = pair(a.link.0, b.link.0);
        let may_touch = || match &self.unchecked {
            Some(pairs) => pairs.contains(&links),
            None => self.frames[a.frame].parent == b.frame || self.frames[b.frame].parent == a.frame,
        };
        a.frame != b.frame && !may_touch() && !self.exempt.contains(&links)
    }

    /// Leaves the shapes of two links unchecked against each other.
    pub(crate) fn exempt(&mut self, [a, b]: [LinkId; 2]) {
        self.exempt.insert(pair(a.0, b.0));
    }
}
