//! What a checker's verdicts rest on, and what they leave out.

use serde::Serialize;

use super::Checker;
use crate::LinkId;

/// How a checker treats the robot, where that is not simply as its files have it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inventory {
    /// The links whose meshes were enclosed in shapes.
    pub fitted_links: Vec<FittedLink>,
    /// The links that move and have a body, but no collision shape.
    pub unchecked_links: Vec<String>,
    /// The pairs of links that touch in every posture tried, and so are not checked against each other.
    pub always_touching: Vec<[String; 2]>,
    /// The pairs that come near each other, but whose meshes are proved never to.
    pub never_touching: Vec<[String; 2]>,
    /// The pairs that pass so close that their meshes themselves are measured, which is slow.
    pub measured_by_mesh: Vec<[String; 2]>,
}

/// A link with collision meshes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedLink {
    /// Its name.
    pub link: String,
    /// How many shapes it has.
    pub shapes: usize,
    /// The most that they stand out from the meshes.
    pub added_mm: f64,
}

impl Checker {
    /// What was added to the robot, and what of it is not checked.
    pub fn inventory(&self) -> Inventory {
        let (chain, survey) = (&self.chain, &self.survey);
        let names = |pair: [LinkId; 2]| pair.map(|link| chain.link_name(link).to_owned());
        let fitted_links = chain.bodies.chunk_by(|a, b| a.link == b.link).filter_map(|bodies| {
            let link = bodies[0].link;
            let added_mm = (chain.fitted(link)?.added_m * 1e4).ceil() / 10.0;
            Some(FittedLink { link: chain.link_name(link).into(), shapes: bodies.len(), added_mm })
        });
        Inventory {
            fitted_links: fitted_links.collect(),
            unchecked_links: chain.unchecked_links(),
            always_touching: survey.always.iter().copied().map(names).collect(),
            never_touching: survey.never.iter().copied().map(names).collect(),
            measured_by_mesh: survey.close.iter().map(|close| names(close.pair.links())).collect(),
        }
    }
}

impl Inventory {
    /// A sentence for each part of it that a user should know of.
    pub fn notes(&self) -> Vec<String> {
        let worst = self.fitted_links.iter().max_by(|a, b| a.added_mm.total_cmp(&b.added_mm));
        let shapes: usize = self.fitted_links.iter().map(|link| link.shapes).sum();
        let fit = worst.map(|FittedLink { link, added_mm, .. }| {
            format!("the meshes are enclosed in shapes that stand out by up to {added_mm} mm, on `{link}` ({shapes} in all)")
        });
        let listed = |what: &str, items: Vec<String>| {
            (!items.is_empty()).then(|| format!("{what}: {}", items.join(", ")))
        };
        let links = self.unchecked_links.iter().map(|link| format!("`{link}`")).collect();
        let pairs = |pairs: &[[String; 2]]| pairs.iter().map(|[a, b]| format!("`{a}` and `{b}`")).collect();
        let notes = [
            fit,
            listed("these links move and have no <collision>, so they are unchecked", links),
            listed(
                "these links always touch, so they are not checked against each other",
                pairs(&self.always_touching),
            ),
            listed(
                "these links pass close, so their meshes are measured, which is slow",
                pairs(&self.measured_by_mesh),
            ),
        ];
        notes.into_iter().flatten().collect()
    }
}
