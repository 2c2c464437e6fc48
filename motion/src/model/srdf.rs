//! The pairs of links that are not checked against each other: an SRDF's, and a URDF's own filter groups.

use std::collections::BTreeSet;

use super::xml::{self, Element};
use super::{ModelError, Robot};

/// Pairs of links, each with the lower index first.
pub(super) type Pairs = BTreeSet<[usize; 2]>;

pub(super) fn pair(a: usize, b: usize) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

/// An SRDF often names links that a variant of the robot lacks.
pub(super) fn read_srdf(text: &str, robot: &Robot) -> Result<Pairs, ModelError> {
    xml::read(text, "robot", |description| {
        if let Some(link) = description.child("link") {
            return Err(link.error("this is a URDF, where an SRDF is expected"));
        }
        let link =
            |element: Element, attribute| element.text(attribute).map(|name| robot.link_index(name).ok());
        let listed = |tag| {
            let links =
                |element| Ok(link(element, "link1")?.zip(link(element, "link2")?).map(|(a, b)| pair(a, b)));
            description
                .children(tag)
                .filter_map(|element| links(element).transpose())
                .collect::<Result<Pairs, _>>()
        };
        let mut pairs = Pairs::new();
        for element in description.children("disable_default_collisions") {
            let Some(exempt) = link(element, "link")? else { continue };
            pairs.extend((0..robot.links.len()).map(|other| pair(exempt, other)));
        }
        Ok(&(&pairs - &listed("enable_collisions")?) | &listed("disable_collisions")?)
    })
}

/// Drake's `<collision_filter_group>`s: each lists its links, and the groups that they are not checked against.
pub(super) fn read_filter_groups(description: Element, robot: &Robot) -> Result<Pairs, ModelError> {
    let groups = || {
        let all = description.children("collision_filter_group");
        all.filter(|group| group.attribute("ignore") != Some("true"))
    };
    let members = |group: Element| {
        let links = group.children("member").map(|member| member.text("link"));
        links
            .filter_map(|name| name.map(|name| robot.link_index(name).ok()).transpose())
            .collect::<Result<Vec<_>, _>>()
    };
    let mut pairs = Pairs::new();
    for group in groups() {
        let own = members(group)?;
        for ignored in group.children("ignored_collision_filter_group") {
            let name = ignored.text("name")?;
            for other in groups().filter(|other| other.attribute("name") == Some(name)) {
                pairs.extend(members(other)?.into_iter().flat_map(|a| own.iter().map(move |&b| pair(a, b))));
            }
        }
    }
    Ok(pairs)
}
