use std::fs;

use crate::common::Desk;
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
