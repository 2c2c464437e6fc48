//! A new mission for your own URDF and CiA 402 drives, on the runtime's servo, planner and safe stop.

mod machine;
mod world;

use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::config::{Common, Document, Problem};
use hotstick_runtime::executive::CountingAllocator;
use hotstick_runtime::motion::{Chain, Checker, Joints, Margins, Scene, Shape};
use hotstick_runtime::tasks::fault::ObstacleKind;
use hotstick_runtime::tasks::servo::{Cycle, Guide, KeepOut, Surroundings};
use hotstick_runtime::{App, Graph, Mission, Result, Simulation};
use machine::{Router, Tour};
use serde::Deserialize;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const URDF: &str = include_str!("../arm.urdf");

fn main() -> std::process::ExitCode {
    App::new().mission::<Sampler>().main()
}

struct Sampler;

impl Mission for Sampler {
    const NAME: &str = "sampler";
    const PROFILE: &str = include_str!("../profile.toml");
    const URDF: &str = URDF;

    fn graph(graph: &mut Graph) -> Result<()> {
        let cell = Cell::new(graph.profile())?;
        let (visits, []) = graph.channel("visits").from("mission").recorded().to([])?;

        let servo = Arm::new(graph, cell.checker.chain())?.install(graph, AvoidPost(cell.post))?;
        let planner = graph.planner(Router {
            planner: arm::planner(&cell.common, graph.seed()),
            limits: arm::limits(&cell.common, cell.checker.chain()),
            checker: cell.checker,
        })?;
        let tour =
            Tour { servo, planner, visits, stations: cell.stations, dwell_s: cell.dwell_s, visited: 0 };
        graph.state_machine(tour, |tour, end| end.achieved(format!("{} stations are sampled", tour.visited)));
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        world::install(simulation)
    }
}

#[derive(Deserialize)]
struct Settings {
    stations_rad: Vec<Vec<f64>>,
    dwell_s: f64,
    post_m: [f64; 3],
}

/// The arm and what stands round it, by the profile.
struct Cell {
    common: Common,
    checker: Checker,
    scene: Scene,
    post: Shape,
    stations: Vec<Joints>,
    dwell_s: f64,
}

impl Cell {
    fn new(profile: &Document) -> Result<Self> {
        let Settings { stations_rad, dwell_s, post_m: [x, y, z] } = profile.value("sampler")?;
        let common = profile.common()?;
        let chain = arm::chain(profile, &common, URDF)?;
        let (post, mut scene) = (Shape::capsule([x, y, 0.0], [x, y, z], 0.04), Scene::new("base"));
        scene.add("post", post);
        let checker = Checker::new(&chain, &scene, Margins { scene: common.planner.clearance_m, own: 0.0 })?;

        let station =
            |q: &Vec<f64>| Joints::from_slice(q).filter(|q| q.len() == chain.dof() && checker.is_free(q));
        let stations =
            stations_rad.iter().map(station).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
        let problem =
            Problem::new(&["sampler"], "each station needs a position for each joint, clear of the post");
        Ok(Self {
            stations: stations.ok_or_else(|| profile.locate(problem))?,
            common,
            checker,
            scene,
            post,
            dwell_s,
        })
    }
}

/// Runs inside `servo`, which slows down so that it can always stop short of the post.
struct AvoidPost(Shape);

impl Guide for AvoidPost {
    type Goal = ();

    fn surroundings(&mut self, _: &Cycle, _: &Chain, surroundings: &mut Surroundings) {
        surroundings.add(KeepOut::new(ObstacleKind::Other, self.0, 0.005));
    }
}
