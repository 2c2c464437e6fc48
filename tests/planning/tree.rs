use std::fmt::Display;
use std::fs;

use hotstick_motion::Joints;

use crate::common::Desk;
use crate::live_line::{failed_at, states};
use crate::number;

const SMALL: &str = "--set tree.nodes=200";

#[test]
fn a_tree_is_grown_shown_pruned_and_flown() {
    let desk = Desk::new();
    let ran = desk.run(&format!("tree grow --output site.tree {SMALL}"));
    assert!(ran.status == Some(0) && ran.err.contains("season 2: "), "{ran:?}");
    let shown = desk.json("tree show site.tree --output site.svg");
    assert!(number(&shown["nodes"]) >= 200.0 && number(&shown["coverage"]["in_sight"]) > 0.5, "{shown}");
    assert_eq!(shown["cables"]["reached"], shown["cables"]["tried"]);
    let (branch, picture) = (&shown["branches"][0], fs::read_to_string(desk.path("site.svg")).unwrap());
    assert!(picture.contains(&format!(">{}</text>", branch["number"])));

    let pruned = desk.json(&format!("tree prune site.tree --branch {} --output less.tree", branch["number"]));
    assert_eq!(number(&pruned["nodes"]), number(&shown["nodes"]) - number(&branch["nodes"]));
    let pruned = desk.json("tree prune less.tree --outside-preference --output least.tree");
    assert_eq!(pruned["nodes"], pruned["preferred_nodes"]);
    desk.assert_refused("tree prune site.tree --branch 0 --output less.tree", "numbered from 1 to");

    let digest = |flags: &str| desk.json(&format!("run live-line --virtual-time {flags}"))["digest"].take();
    assert_eq!(digest("--set tree.file=site.tree"), digest(SMALL));
}

/// The postures that the arm drives through, to strip the cable by way of this tree.
fn driven(desk: &Desk, tree: &str) -> Vec<Joints> {
    let job = format!("--set work.operations=strip --set tree.file={tree}.tree --record {tree}.mcap");
    desk.json(&format!("run live-line --virtual-time {job}"));
    let table = desk.run(&format!("log export {tree}.mcap --stream /joint_states")).out;
    let mut rows = table.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let first = rows.next().unwrap().iter().position(|column| *column == "position[0]").unwrap();
    rows.map(|row| Joints::from_fn(6, |joint| row[first + joint].parse().unwrap())).collect()
}

fn branch_flags(numbers: impl Iterator<Item = impl Display>) -> String {
    numbers.map(|number| format!(" --branch {number}")).collect()
}

#[test]
fn what_was_pruned_is_not_driven() {
    let desk = Desk::new();
    let grown = desk.json("tree grow --output whole.tree");
    let main = branch_flags(grown["branches"].as_array().unwrap().iter().map(|branch| &branch["number"]));
    let pruned = desk.json(&format!("tree prune whole.tree --output cut.tree{main}"));
    assert_eq!(number(&pruned["pruned_nodes"]), number(&grown["nodes"]) - number(&pruned["nodes"]));
    let (old, new) = (driven(&desk, "whole"), driven(&desk, "cut"));
    assert!(old.iter().any(|q| new.iter().all(|other| other.distance(q) > 5_f64.to_radians())));

    let all = branch_flags(1..number(&grown["nodes"]) as usize);
    desk.json(&format!("tree prune whole.tree --output none.tree{all}"));
    let result = failed_at(&desk, "--set tree.file=none.tree --set planner.max_iterations=2000");
    assert!(result["reason"].as_str().unwrap().contains("leads through what was pruned"), "{result}");
    assert_eq!(states(&result), ["start", "locate", "plan"]);
}

#[test]
fn the_grown_tree_is_held_against_its_bare_root_on_a_crowded_platform() {
    let desk =
        Desk::with("crowded.toml", include_str!("../../rt_config/src/missions/live_line/crowded.toml"));
    let grown = desk.json("tree grow --config crowded.toml --output site.tree");
    let [tree, root] = [&grown["cables"], &grown["bare_root"]];
    assert!(
        tree["reached"] == 50 && number(&tree["mean_length_deg"]) < number(&root["mean_length_deg"]),
        "{grown}"
    );

    let bare = desk.json("tree prune site.tree --config crowded.toml --twigs 5000 --output bare.tree");
    assert!(bare["nodes"] == 1 && bare["pruned_nodes"] == 0 && bare["cables"] == *root, "{bare}");
    let result = desk.json("run --virtual-time --config crowded.toml --set tree.file=site.tree");
    assert_eq!(result["truth"]["operations_done"], 4);
}

#[test]
fn a_stale_or_damaged_tree_is_refused() {
    let desk = Desk::new();
    desk.json(&format!("tree grow --output site.tree {SMALL}"));
    let urdf = include_str!("../../rt_config/robots/ur10-live-line.urdf");
    fs::write(desk.path("longer.urdf"), urdf.replace("0.5723", "0.58")).unwrap();
    for (flag, cause) in [
        ("arm.urdf=longer.urdf", "site.tree: the tree was grown for another robot; grow a new one"),
        ("planner.clearance_m=0.06", "grown for other obstacles, clearances or constraints"),
        ("work.max_tilt_deg=110", "grown for other obstacles, clearances or constraints"),
        ("tree.root_rad=[-2,-1.6,1.7,-0.4,1.57,0]", "grown for another root"),
    ] {
        desk.assert_refused(&format!("run live-line --set tree.file=site.tree --set {flag}"), cause);
    }
    let text = fs::read_to_string(desk.path("site.tree")).unwrap();
    for (edited, cause) in [
        (text.replace("\"version\":1", "\"version\":2"), "has version 2"),
        (text.replace("\"nodes\":[[0,", "\"nodes\":[[7,"), "damaged at node 1"),
        (text[..text.len() / 2].to_owned(), "not a tree file"),
    ] {
        Desk::with("bad.tree", edited).assert_refused("tree show bad.tree", cause);
    }
}
