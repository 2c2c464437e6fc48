//! The run of a command that moves the arm: its one request, and what is said of it afterwards.

use std::fmt;

use hotstick_executive::Job;
use hotstick_motion::{Joints, TimedPath};
use hotstick_rt_config::Encoder;
use hotstick_runtime::{Conclusion, Graph, Result};
use hotstick_tasks::fault::Fault;
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::motion::{self, Allowance, Refusal, Request, Requests, Summary, Target};

/// The motion of a command.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Goal {
    Go(Target),
    Follow { times: Vec<f64>, positions: Vec<Joints>, speed: f64, tolerance: Option<f64> },
    Home,
    Serve,
}

impl Goal {
    pub(super) fn install(self, graph: &mut Graph, model: Model) -> Result<()> {
        if graph.is_real() && model.ceiling.is_none() && !matches!(self, Self::Home) {
            graph.notice("The path keeps clear only of what the URDF has: not of wires, walls or people. See --ceiling.");
        }
        let mut allowance = Allowance::default();
        let (request, purpose) = match self {
            Self::Serve => return super::serve::install(graph, model),
            Self::Go(target @ Target::Jog { joint, .. }) => {
                allowance.may_start_out_of_range = true;
                (Request::Go(target), Purpose::Jog(joint))
            }
            Self::Go(target) => (Request::Go(target), Purpose::Move),
            Self::Follow { times, positions, speed, tolerance } => {
                let fit = model.fit(&TimedPath::new(&times, positions)?, speed, tolerance, |row| {
                    format!("row {}", row + 1)
                })?;
                allowance.longest_path_s = fit.spline.duration();
                (Request::Follow(fit.spline), Purpose::Follow)
            }
            Self::Home => {
                let has_any = model.common.drives.iter().any(|drive| drive.encoder == Encoder::Incremental);
                allowance.may_start_out_of_range = true;
                (Request::Hold, if has_any { Purpose::Home } else { Purpose::NothingToHome })
            }
        };
        motion::install(graph, model, Once { request: Some(request), purpose, refusal: None }, allowance)
    }
}

#[derive(Clone, Copy)]
enum Purpose {
    Jog(usize),
    Move,
    Follow,
    Home,
    NothingToHome,
}

/// One request, and then the end.
struct Once {
    request: Option<Request>,
    purpose: Purpose,
    refusal: Option<Refusal>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Refused;

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the motion was refused")
    }
}

impl Requests for Once {
    fn next(&mut self, _: &mut Job) -> Option<Request> {
        self.request.take()
    }

    fn answer(&mut self, _: &mut Job, answer: Result<(), Refusal>) -> Result<(), Fault> {
        (self.request, self.refusal) = (Some(Request::Finish), answer.err());
        answer.map_err(|_| Fault::custom(Refused))
    }

    fn conclude(&self, summary: &Summary, end: &mut Conclusion) {
        let (name, achievement) = match self.purpose {
            Purpose::Jog(joint) => ("arm jog", summary.place_of(joint)),
            Purpose::Move => ("arm move", "the arm is at its goal".to_owned()),
            Purpose::Follow => ("arm follow", "the arm has followed the path to its end".to_owned()),
            Purpose::Home => ("arm home", "every drive says that it is homed".to_owned()),
            Purpose::NothingToHome => (
                "arm home",
                "no drive was homed, since by `drives.encoder` and `homing_method` none needs it".to_owned(),
            ),
        };
        end.named(name);
        end.achieved(achievement);
        self.refusal.iter().for_each(|refusal| end.explain(refusal));
    }
}
