//! Putting a maker's arm on its mount, and a tool on the arm.

use nalgebra::Vector3;

use super::{Drive, Joint, JointKind, JointLimit, Link, ModelError, Robot};
use crate::Pose;

impl Robot {
    /// Fixes the root of `tool` to the link `flange`. An SRDF that is read afterwards may name the tool's links.
    pub fn with_tool(mut self, tool: Self, flange: &str) -> Result<Self, ModelError> {
        let flange = self.link_index(flange)?;
        let links = tool.links.iter().map(|link| &link.name).filter(|name| self.link_index(name).is_ok());
        let is_taken = |name: &&String| self.joints.iter().any(|joint| joint.name == **name);
        if let Some(name) = links.chain(tool.joints.iter().map(|joint| &joint.name).filter(is_taken)).next() {
            return Err(ModelError::NameTaken(name.clone()));
        }
        let (first_link, first_joint) = (self.links.len(), self.joints.len());
        self.links.extend(tool.links);
        self.joints.extend(tool.joints.into_iter().map(|joint| Joint {
            parent: first_link + joint.parent,
            child: first_link + joint.child,
            drive: Drive { joint: first_joint + joint.drive.joint, ..joint.drive },
            ..joint
        }));
        self.filtered.extend(tool.filtered.iter().map(|pair| pair.map(|link| first_link + link)));
        self.notes.extend(tool.notes);
        self.fix(flange, first_link + tool.root, Pose::identity());
        Ok(self)
    }

    /// Gives the robot a new root, in whose frame the old one is at `pose`.
    pub fn with_base_at(mut self, pose: Pose) -> Self {
        let mut name = "site".to_owned();
        while self.link_index(&name).is_ok() {
            name.push('_');
        }
        self.links.push(Link { name, ..Link::default() });
        let base = std::mem::replace(&mut self.root, self.links.len() - 1);
        self.fix(self.root, base, pose);
        self
    }

    fn fix(&mut self, parent: usize, child: usize, origin: Pose) {
        let free = f64::INFINITY;
        self.joints.push(Joint {
            name: format!("{} to {}", self.links[parent].name, self.links[child].name),
            kind: JointKind::Fixed,
            parent,
            child,
            origin,
            axis: Vector3::x_axis(),
            limit: JointLimit { lower: -free, upper: free, speed: free, effort: free },
            has_soft_limits: false,
            drive: Drive { joint: self.joints.len(), multiplier: 1.0, offset: 0.0 },
        });
    }
}
