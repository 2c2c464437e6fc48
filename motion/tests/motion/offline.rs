use hotstick_motion::{
    Checker, Growth, Joints, Margins, OfflineTree, Order, Planner, Query, Region, Scene, Shape,
};

use crate::{BEAD, serial_chain};

/// A bead that slides over the square from (1, 0) to (2, 1), among posts of radius 0.1 at these joint positions.
fn among(posts: &[[f64; 2]]) -> Checker {
    let along = |axis| format!("<axis xyz='{axis}'/><limit upper='1'/>");
    let chain = serial_chain(&[("prismatic", &along("1 0 0"), ""), ("prismatic", &along("0 1 0"), BEAD)]);
    let mut scene = Scene::new("l0");
    for [x, y] in posts {
        scene.add("post", Shape::sphere([1.0 + x, *y, 0.0], 0.1));
    }
    Checker::new(&chain, &scene, Margins::default()).unwrap()
}

fn grown(checker: &Checker, preferred_up_to: f64) -> OfflineTree {
    let preference = Region { lower: Joints::zeros(2), upper: Joints::new([1.0, preferred_up_to]) };
    let mut growth = Growth::new(Joints::new([0.0, 0.5]), preference);
    (growth.nodes, growth.step, growth.toward) = (300, 0.05, vec![Joints::new([1.0, 0.5])]);
    OfflineTree::grow(checker, &growth, |_| {}).unwrap()
}

#[test]
fn withering_sheds_twigs_and_keeps_the_tree_whole() {
    let checker = among(&[[0.5, 0.5]]);
    let mut tree = grown(&checker, 1.0);
    let before = tree.nodes();
    assert!(before.len() >= 300 && tree.coverage(&checker).in_sight > 0.95);
    tree.wither(5);
    let after = tree.nodes();
    assert!((20..before.len()).contains(&after.len()), "{} nodes", after.len());
    for node in &after[1..] {
        let old = before.iter().find(|old| old.q == node.q).unwrap();
        assert_eq!(after[node.parent.unwrap()].q, before[old.parent.unwrap()].q);
    }
}

#[test]
fn the_preferred_side_is_taken_though_the_other_is_shorter() {
    let checker = among(&[[0.5, 0.47], [0.5, 0.32]]);
    let (tree, goal) = (grown(&checker, 0.5), Joints::new([1.0, 0.5]));
    for seed in 0..10 {
        let plan =
            tree.search(&checker, &tree.root(), &[goal], &Query::new(seed)).unwrap().smoothed(&checker);
        assert!(plan.path.iter().all(|q| tree.preference().contains(q)), "{:?}", plan.path);
    }
}

#[test]
fn no_short_cut_leads_back_through_what_was_pruned() {
    let checker = among(&[]);
    let (whole, start, goals) = (grown(&checker, 1.0), Joints::new([0.9, 0.0]), [Joints::new([0.6, 0.9])]);
    // Where the path crosses the trunk, which runs along the middle.
    let crossing = |tree: &OfflineTree| {
        let plan = tree.search(&checker, &start, &goals, &Query::new(1)).unwrap();
        let path = plan.smoothed(&tree.without_pruned(&checker, &start, &goals)).path;
        let edge = path.windows(2).find(|edge| edge[1][1] >= 0.5).unwrap();
        edge[0].lerp(&edge[1], (0.5 - edge[0][1]) / (edge[1][1] - edge[0][1]))[0]
    };
    assert!(crossing(&whole) > 0.73);

    let mut tree = whole.clone();
    tree.prune(|node| node.q[0] > 0.7 && (node.q[1] - 0.5).abs() < 0.1);
    let stored = OfflineTree::from_file(&tree.to_file(), &checker).unwrap();
    assert_eq!(stored.pruned_nodes(), whole.nodes().len() - stored.nodes().len());
    assert!(crossing(&stored) < 0.71, "{}", crossing(&stored));
    let among_the_pruned = stored.search(&checker, &start, &[Joints::new([0.9, 0.8])], &Query::new(1));
    assert!(among_the_pruned.is_err());
}

#[test]
fn a_path_is_repaired_round_obstacles_that_the_tree_never_saw() {
    let tree = grown(&among(&[]), 1.0);
    let (start, goal) = (Joints::new([0.0, 0.1]), Joints::new([1.0, 0.5]));
    let wall = [[0.2, 0.25], [0.2, 0.4], [0.2, 0.55], [0.2, 0.7], [0.2, 0.85], [0.2, 1.0]];
    for checker in [among(&wall), among(&[[0.0, 0.5]])] {
        let plan = tree.search(&checker, &start, &[goal], &Query::new(1)).unwrap();
        assert_eq!((plan.path[0], plan.path[plan.path.len() - 1]), (start, goal));
        assert!(checker.path_is_free(&plan.path));
    }
}

#[test]
fn the_order_of_smoothing_decides_which_waypoint_stays() {
    let checker = among(&[[0.5, 0.1]]);
    let (start, close, wide, goal) = ([0.0, 0.1], [0.45, 0.25], [0.6, 0.6], [1.0, 0.1]);
    let mut plan = Planner::new(1).search(&checker, &Joints::zeros(2), &[Joints::zeros(2)]).unwrap();
    plan.path = [start, close, wide, goal].map(Joints::new).into();
    for (order, stays) in
        [(Order::MostClearance, close), (Order::LeastClearance, wide), (Order::Sequential, wide)]
    {
        assert_eq!(plan.clone().thinned(&checker, &[order]).path, [start, stays, goal].map(Joints::new));
    }
}
