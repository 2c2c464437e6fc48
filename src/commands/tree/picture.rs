//! A tree as the places of its tool, from above and from the side.

use std::fmt::{self, Write};

use hotstick_motion::{OfflineTree, Shape, TreeNode};
use hotstick_tasks::missions::live_line::Site;
use nalgebra::{Point3, Vector3};

use super::summary::{crown, main_branches};

const PANEL: f64 = 560.0;
const HEADING: f64 = 64.0;
/// One for each main branch.
const COLOURS: [&str; 10] = [
    "#1f77b4", "#e07b00", "#2ca02c", "#9467bd", "#8c564b", "#d65fb0", "#0f9aa8", "#9a9a14", "#393b79",
    "#00695c",
];
const OTHERS: &str = "#8a8a8a";
const OUTSIDE: &str = "#d62728";

/// A projection along one of the base's axes.
struct View {
    title: &'static str,
    /// The axis that points up the page; x points right.
    up: usize,
    left: f64,
    centre: Point3<f64>,
    pixels_per_m: f64,
}

impl View {
    fn at(&self, point: &Point3<f64>) -> (f64, f64) {
        let offset = (point - self.centre) * self.pixels_per_m;
        (self.left + PANEL / 2.0 + offset.x, HEADING + PANEL / 2.0 - offset[self.up])
    }

    fn line(&self, svg: &mut String, ends: [&Point3<f64>; 2], colour: &str, width: f64) -> fmt::Result {
        let [(x1, y1), (x2, y2)] = ends.map(|end| self.at(end));
        writeln!(
            svg,
            r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}" stroke-width="{width:.1}"/>"#
        )
    }

    fn rectangle(&self, svg: &mut String, corners: [Point3<f64>; 2], style: &str) -> fmt::Result {
        let [(x1, y1), (x2, y2)] = corners.map(|corner| self.at(&corner));
        writeln!(svg, r#"<path d="M{x1:.1} {y1:.1}H{x2:.1}V{y2:.1}H{x1:.1}Z" {style}/>"#)
    }

    fn label(
        &self,
        svg: &mut String,
        point: &Point3<f64>,
        colour: &str,
        text: impl fmt::Display,
    ) -> fmt::Result {
        let (x, y) = self.at(point);
        let halo =
            r#"stroke="white" stroke-width="4" paint-order="stroke" font-weight="bold" text-anchor="middle""#;
        writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}" {halo}>{text}</text>"#)
    }

    fn obstacle(&self, svg: &mut String, shape: &Shape) -> fmt::Result {
        if let Shape::Capsule { a, b, radius } = shape {
            return self.line(svg, [a, b], "#00000026", 2.0 * radius * self.pixels_per_m);
        }
        let (centre, radius) = shape.bounding_sphere();
        let half = if let Shape::Box { size, .. } = shape { size / 2.0 } else { Vector3::repeat(radius) };
        self.rectangle(svg, [centre - half, centre + half], r##"fill="#00000014""##)
    }
}

pub(super) fn draw(tree: &OfflineTree, site: &Site) -> Result<String, fmt::Error> {
    let nodes = tree.nodes();
    let places: Vec<Point3<f64>> =
        nodes.iter().map(|node| site.chain().pose(&node.q) * Point3::origin()).collect();
    let zone = [site.profile.zone.from_m, site.profile.zone.to_m].map(Point3::from);
    let (low, high) = places
        .iter()
        .chain(&zone)
        .fold((Point3::origin(), Point3::origin()), |(low, high), place| (low.inf(place), high.sup(place)));
    let (centre, pixels_per_m) = (low.lerp(&high, 0.5), 0.9 * PANEL / (high - low).max().max(0.1));

    let mut svg = String::new();
    let (width, height) = (2.0 * PANEL, HEADING + PANEL);
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" font-family="sans-serif" font-size="14" stroke-linecap="round">"#
    )?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
    let legend = "Main branches are numbered. Red leaves the preferred joint ranges. Dashed: the cable's zone. Shaded: obstacles.";
    writeln!(
        svg,
        r#"<text x="16" y="24">Where the tool is at each of {} nodes. {legend}</text>"#,
        nodes.len()
    )?;
    for (title, up, left) in
        [("From above: x to the right, y up", 1, 0.0), ("From the side: x to the right, z up", 2, PANEL)]
    {
        let view = View { title, up, left, centre, pixels_per_m };
        frame(&mut svg, &view)?;
        site.fixed_scene()
            .obstacles
            .iter()
            .try_for_each(|obstacle| view.obstacle(&mut svg, &obstacle.shape))?;
        branches(&mut svg, &view, &nodes, &places)?;
        view.rectangle(&mut svg, zone, r#"fill="none" stroke="black" stroke-dasharray="5 4""#)?;
        view.label(&mut svg, &Point3::origin(), "black", "base")?;
        view.label(&mut svg, &places[0], "black", "root")?;
        writeln!(svg, "</svg>")?;
    }
    writeln!(svg, "</svg>")?;
    Ok(svg)
}

/// A view's title and scale, and an inner picture that clips it.
fn frame(svg: &mut String, View { title, left, pixels_per_m, .. }: &View) -> fmt::Result {
    let (x, bar) = (left + 16.0, pixels_per_m / 2.0);
    writeln!(svg, r#"<text x="{x}" y="54" font-weight="bold">{title}</text>"#)?;
    writeln!(
        svg,
        r#"<path d="M{} 50h{bar:.1}" stroke="black"/><text x="{:.1}" y="54">0.5 m</text>"#,
        x + 290.0,
        x + 296.0 + bar
    )?;
    let size = PANEL - 8.0;
    writeln!(
        svg,
        r#"<svg x="{left}" y="{HEADING}" width="{size}" height="{size}" viewBox="{left} {HEADING} {size} {size}">"#
    )
}

fn branches(svg: &mut String, view: &View, nodes: &[TreeNode], places: &[Point3<f64>]) -> fmt::Result {
    let (mut colours, mut labels) = (vec![OTHERS; nodes.len()], Vec::new());
    for (branch, colour) in main_branches(nodes).into_iter().zip(COLOURS) {
        let crown = crown(branch, nodes);
        crown.iter().for_each(|node| colours[node.id] = colour);
        let sum: Vector3<f64> = crown.iter().map(|node| places[node.id].coords).sum();
        labels.push((Point3::from(sum / crown.len() as f64), colour, branch.id));
    }
    for (node, parent) in nodes.iter().rev().filter_map(|node| Some((node, node.parent?))) {
        let (colour, width) =
            (if node.preferred { colours[node.id] } else { OUTSIDE }, (node.crown as f64).sqrt());
        view.line(svg, [&places[parent], &places[node.id]], colour, (0.3 + width / 4.0).min(5.0))?;
    }
    labels.iter().try_for_each(|(place, colour, number)| view.label(svg, place, colour, number))
}
