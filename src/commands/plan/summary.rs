//! What `hotstick plan` prints.

use std::fmt;
use std::time::Duration;

use hotstick_motion::{Clearance, InstructionSet, Inventory, Plan, PlanError};
use hotstick_runtime::printable;
use serde::Serialize;

pub(super) struct Solved {
    pub(super) plan: Plan,
    pub(super) planning: Duration,
    pub(super) total: Duration,
    pub(super) nearest: Option<Nearest>,
}

/// Where a path comes closest to an obstacle.
#[derive(Clone, Serialize)]
pub(super) struct Nearest {
    #[serde(skip)]
    problem: String,
    mm: f64,
    link: String,
    obstacle: String,
}

impl Nearest {
    pub(super) fn new(problem: String, clearance: Clearance) -> Self {
        Self { problem, mm: clearance.distance * 1e3, link: clearance.link, obstacle: clearance.other }
    }
}

/// Over the solved problems; null if there are none.
#[derive(Serialize)]
struct Spread {
    p50: Option<f64>,
    p95: Option<f64>,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        let at =
            |percent: usize| values.get((values.len() * percent).div_ceil(100).saturating_sub(1)).copied();
        Self { p50: at(50), p95: at(95) }
    }
}

#[derive(Serialize)]
pub(super) struct Summary {
    problems: usize,
    solved: usize,
    /// The problems whose start, or every goal, is in collision or out of range.
    invalid: usize,
    plan_us: Spread,
    total_us: Spread,
    length_rad: Spread,
    least_clearance: Option<Nearest>,
    instructions: String,
    #[serde(flatten)]
    inventory: Inventory,
}

impl Summary {
    pub(super) fn of(outcomes: &[Result<Solved, PlanError>], inventory: Inventory) -> Self {
        let solved = || outcomes.iter().flatten();
        let micros = |time: Duration| time.as_nanos() as f64 / 1e3;
        let refusals = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
        let nearest = solved().filter_map(|solved| solved.nearest.as_ref());
        Self {
            problems: outcomes.len(),
            solved: solved().count(),
            invalid: refusals.filter(|error| !matches!(error, PlanError::NotFound(_))).count(),
            plan_us: Spread::of(solved().map(|solved| micros(solved.planning))),
            total_us: Spread::of(solved().map(|solved| micros(solved.total))),
            length_rad: Spread::of(solved().map(|solved| solved.plan.length())),
            least_clearance: nearest.min_by(|a, b| a.mm.total_cmp(&b.mm)).cloned(),
            instructions: InstructionSet::best().to_string(),
            inventory,
        }
    }

    /// Whether there was a problem that can have a solution, and every such one got it.
    pub(super) fn holds(&self) -> bool {
        self.solved > 0 && self.solved + self.invalid == self.problems
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Solved {} of {} problems", self.solved, self.problems)?;
        if self.invalid > 0 {
            write!(f, "; {} cannot be solved, for a start or goal that is not allowed", self.invalid)?;
        }
        if self.solved == 0 {
            return write!(f, ".");
        }
        write!(f, ". Every path is proved free")?;
        if !self.inventory.unchecked_links.is_empty() {
            write!(f, ", but for the unchecked links `{}`", self.inventory.unchecked_links.join("`, `"))?;
        }
        write!(f, ".\n\n{:32}{:>10}{:>10}", "", "median", "p95")?;
        let planning = format!("planning (µs, {})", self.instructions);
        for (name, spread, digits) in [
            (planning.as_str(), &self.plan_us, 0),
            ("with smoothing and proof (µs)", &self.total_us, 0),
            ("length (rad)", &self.length_rad, 2),
        ] {
            let [p50, p95] = [spread.p50, spread.p95].map(Option::unwrap_or_default);
            write!(f, "\n{name:32}{p50:10.digits$}{p95:10.digits$}")?;
        }
        match &self.least_clearance {
            Some(Nearest { problem, mm, link, obstacle }) => {
                let [problem, link, obstacle] = [problem, link, obstacle].map(|name| printable(name));
                write!(f, "\n\nLeast clearance: {mm:.2} mm, from `{link}` to `{obstacle}` in {problem}.")
            }
            None => write!(f, "\n\nThere are no obstacles to keep clear of."),
        }
    }
}
