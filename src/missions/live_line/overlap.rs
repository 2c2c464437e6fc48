//! Finds the parts of a site that overlap, before anything moves.
//!
//! Parts that are neither live nor handled may overlap each other: a mast stands in the deck, and a box is often
//! larger than what it encloses.

use hotstick_motion::{Obstacle, Pose, Shape};
use hotstick_rt_config::Problem;
use hotstick_runtime::{Graph, Result};
use hotstick_tasks::missions::live_line::{Site, Situation};
use nalgebra::Vector3;

/// The search through the zone ends at cells in which a part moves less than this, or after so many for one pair.
const FINEST_CELL_M: f64 = 0.001;
const MOST_CELLS: usize = 4000;

/// A part of the zone: for each of [`Site::cable_at`]'s shares, its middle and how far it goes to either side.
#[derive(Clone, Copy)]
struct Cell {
    middle: [f64; 5],
    half: [f64; 5],
}

/// Refuses the profile, unless the only trouble is a tool that some cables of the zone would block.
pub(super) fn check(graph: &mut Graph, site: &Site) -> Result<()> {
    let (chain, work) = (site.chain(), &site.profile.work);
    let lead = work.operations.iter().any(|operation| work.operations.has_lead_after(operation));
    let scene = site.close_scene(&Situation { cable: Some(Pose::identity()), held: None, lead });
    let (fixed, line) = scene.obstacles.split_at(site.fixed_scene().obstacles.len());
    let (platform, tools) = fixed.split_at(site.profile.platform.parts.len());
    check_rack(tools, platform, work.close_clearance_m).map_err(|problem| graph.profile().locate(problem))?;

    let at_rest = chain.place(&site.root());
    let arm =
        at_rest.shapes().filter(|(link, _)| *link != chain.tip() && !chain.moves_with(*link, chain.base()));
    let arm: Vec<_> = arm.map(|(link, shape)| (chain.link_name(link), shape)).collect();
    let fatal = line.iter().find_map(|part| {
        let has_voltage = |other: &&Obstacle| site.is_live(part) || site.is_live(other);
        overlap_in_zone(site, part, arm.iter().copied().chain(fixed.iter().filter(has_voltage).map(named)))
    });
    if let Some(cause) = fatal {
        let keys = ["zone", "line", "platform.parts", "tools", "tree.root_rad"];
        return Err(graph.profile().locate(Problem::new(&keys, cause)).into());
    }
    // The true cable may be elsewhere. If it is not, `plan` refuses it.
    if let Some(cause) = line.iter().find_map(|part| overlap_in_zone(site, part, tools.iter().map(named))) {
        graph.notice(format!("In the rack, {cause}."));
        graph.foresee_failure("site", cause, "narrow [zone], or move the rack");
    }
    Ok(())
}

fn named(part: &Obstacle) -> (&str, Shape) {
    (&part.name, part.shape)
}

fn check_rack(tools: &[Obstacle], platform: &[Obstacle], needed_m: f64) -> Result<(), Problem> {
    for tool in tools {
        for other in platform.iter().chain(tools.iter().filter(|other| other.name != tool.name)) {
            let gap_m = tool.shape.distance(&other.shape);
            let how =
                if gap_m > 0.0 { format!("is {:.1} mm from", 1e3 * gap_m) } else { "overlaps".to_owned() };
            let (tool, other, needed_mm) = (&tool.name, &other.name, 1e3 * needed_m);
            Problem::unless(
                gap_m > needed_m,
                &["tools", "platform.parts", "work.close_clearance_m", "arm.urdf"],
                format_args!(
                    "in its slot, `{tool}` {how} `{other}`, and must keep {needed_mm:.1} mm from it"
                ),
            )?;
        }
    }
    Ok(())
}

/// The first of `others` that a `part` of the line can overlap, and where the cable is then, as a clause.
fn overlap_in_zone<'a>(
    site: &Site,
    part: &Obstacle,
    mut others: impl Iterator<Item = (&'a str, Shape)>,
) -> Option<String> {
    let (other, cable) =
        others.find_map(|(name, shape)| Some((name, overlapping_pose(site, &part.shape, &shape)?)))?;
    let ([x, y, z], (.., heading)) =
        (<[f64; 3]>::from(cable.translation.vector), cable.rotation.euler_angles());
    Some(format!(
        "`{}` overlaps `{other}` when the cable is at [{x:.2}, {y:.2}, {z:.2}] with a heading of {:.0} degrees, which \
         is within [zone]",
        part.name,
        heading.to_degrees()
    ))
}

/// A pose of the cable at which `part`, which is in its frame, overlaps `fixed`.
///
/// Branch and bound: a cell is clear if the gap at its middle is more than the part can move within it.
fn overlapping_pose(site: &Site, part: &Shape, fixed: &Shape) -> Option<Pose> {
    let (zone, (centre, radius)) = (&site.profile.zone, fixed.bounding_sphere());
    let size = (Vector3::from(zone.to_m) - Vector3::from(zone.from_m)).abs();
    let lever_m = (centre.coords - Vector3::from(zone.from_m)).norm() + size.norm() + radius;
    let [heading_m, slope_m] = [(zone.heading_deg[1] - zone.heading_deg[0]).abs(), 2.0 * zone.slope_deg]
        .map(|degrees| lever_m * degrees.to_radians());
    let spans_m = [size.x, size.y, size.z, heading_m, slope_m];
    let measured = |cell: Cell| (cell, part.moved(&site.cable_at(cell.middle)).distance(fixed));

    let mut open = vec![measured(Cell { middle: [0.5; 5], half: [0.5; 5] })];
    for _ in 0..MOST_CELLS {
        let (mut cell, gap_m) = open.pop()?;
        let travel_m: [f64; 5] = std::array::from_fn(|axis| cell.half[axis] * spans_m[axis]);
        if gap_m <= 0.0 {
            return Some(site.cable_at(cell.middle));
        } else if travel_m.iter().sum::<f64>() < gap_m.max(FINEST_CELL_M) {
            continue;
        }
        let widest = (0..5).max_by(|&a, &b| travel_m[a].total_cmp(&travel_m[b]))?;
        cell.half[widest] /= 2.0;
        let mut halves = [-1.0, 1.0].map(|side| {
            let mut half = cell;
            half.middle[widest] += side * cell.half[widest];
            measured(half)
        });
        // The nearer half is looked at first.
        halves.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        open.extend(halves);
    }
    None
}
