//! Naming the two bodies of a contact, or of a motion that is refused.

use std::fmt;

use arrayvec::ArrayString;
use serde::Serialize;

use super::Checker;
use crate::{Joints, Placement};

/// Of each name, in bytes.
const LONGEST_NAME: usize = 40;
/// The place where an edge is blocked is found to this power of a half of its length.
const BISECTIONS: usize = 16;

/// The name of a link or an obstacle, cut to 40 bytes so that a real-time thread can pass it on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct BodyName(ArrayString<LONGEST_NAME>);

impl BodyName {
    /// *Real-time*.
    pub fn new(name: &str) -> Self {
        Self(ArrayString::from(&name[..name.floor_char_boundary(LONGEST_NAME)]).unwrap_or_default())
    }

    /// As far as it was kept.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Two bodies that touch, or are too near. It displays as "`tool` and `cable`".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct BodyPair([BodyName; 2]);

impl BodyPair {
    /// A part of the robot, and an obstacle or another part. *Real-time*.
    pub fn new(link: &str, other: &str) -> Self {
        Self([link, other].map(BodyName::new))
    }
}

impl fmt::Display for BodyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` and `{}`", self.0[0].as_str(), self.0[1].as_str())
    }
}

impl Checker {
    /// A link and an obstacle that touch at `q`, whatever the margins. *Real-time*.
    pub fn scene_contact(&self, q: &Joints) -> Option<BodyPair> {
        let [link, other] = self.names(&self.nearest_obstacle(q, f64::MIN_POSITIVE)?);
        Some(BodyPair::new(link, other))
    }

    /// Two links that must be kept apart, and touch. *Real-time*.
    pub fn own_contact(&self, placement: &Placement) -> Option<BodyPair> {
        let by_shapes = self.link_pairs.iter().find(|pair| pair.is_within(&self.chain, placement, 0.0));
        let by_meshes =
            || self.survey.close.iter().find(|close| close.is_within(&self.chain, placement, 0.0));
        let [earlier, later] = by_shapes.or_else(|| Some(&by_meshes()?.pair))?.links();
        Some(BodyPair::new(self.chain.link_name(later), self.chain.link_name(earlier)))
    }

    /// Where the straight line between two postures ceases to be free. `None` if all of it is.
    pub fn first_blocked(&self, from: &Joints, to: &Joints) -> Option<Joints> {
        if self.edge_is_free(from, to) {
            return None;
        }
        let (mut free, mut blocked) = (0.0, 1.0);
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(free, blocked);
            *(if self.edge_is_free(from, &from.lerp(to, middle)) { &mut free } else { &mut blocked }) =
                middle;
        }
        Some(from.lerp(to, blocked))
    }

    /// Why the straight line between two postures is not free, as a clause that names the two bodies or the
    /// constraint. For one posture, give it twice.
    pub fn obstruction(&self, from: &Joints, to: &Joints) -> Option<String> {
        if let Some(pair) = self.violation(from).or_else(|| self.violation(to)) {
            return Some(pair.with_margin());
        }
        let blocked = self.first_blocked(from, to)?;
        let constraint = [from, to, &blocked].into_iter().find_map(|q| self.broken_constraint(q));
        Some(match (constraint, self.tightest(&blocked)) {
            (Some(constraint), _) => constraint.to_string(),
            (None, Some(pair)) if pair.margin > 0.0 => {
                format!("`{}` would come within {:.0} mm of `{}`", pair.link, 1e3 * pair.margin, pair.other)
            }
            (None, Some(pair)) => format!("`{}` would touch `{}`", pair.link, pair.other),
            (None, None) => "the move is too long to be proved free".to_owned(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_is_cut_between_its_letters() {
        assert_eq!(BodyName::new(&"語".repeat(20)).as_str(), "語".repeat(13));
    }
}
