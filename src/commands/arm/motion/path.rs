//! Checks the whole of a timed path before the arm moves.

use anyhow::{anyhow, bail, ensure};
use hotstick_motion::{Checker, Fit, Joints, Misfit, Spline, TimedPath};
use hotstick_runtime::Result;

use super::Model;
use super::route::first_contact;

/// Unless the user says otherwise, a row may be missed by this many of a joint's following errors.
const TOLERANCE_IN_FOLLOWING_ERRORS: f64 = 5.0;

impl Model {
    /// The motion along `path` at the share `speed` of its own, within the limits and proved free.
    ///
    /// An error begins with the first row that fails, as `name_row` words it.
    pub(in super::super) fn fit(
        &self,
        path: &TimedPath,
        speed: f64,
        tolerance: Option<f64>,
        name_row: impl Fn(usize) -> String,
    ) -> Result<Fit> {
        let (rows, checker) = (path.positions(), self.path_checker()?);
        ensure!(
            rows[0].len() == self.joints.len(),
            "{}: the arm has {} joints",
            name_row(0),
            self.joints.len()
        );
        ensure!(
            speed > 0.0 && path.duration() / speed <= TimedPath::LONGEST_S,
            "{}: it would be reached after {:.0} s, and the limit is {} s; are the times in seconds?",
            name_row(path.row_at(TimedPath::LONGEST_S * speed)),
            path.duration() / speed,
            TimedPath::LONGEST_S
        );
        let usual = |joint| TOLERANCE_IN_FOLLOWING_ERRORS * self.common.arm.following_error(joint);
        let tolerance = Joints::from_fn(self.joints.len(), |joint| tolerance.unwrap_or_else(|| usual(joint)));

        let out_of_range =
            rows.iter().enumerate().find_map(|(row, q)| Some((row, self.check_range(q).err()?)));
        let in_range = &rows[..out_of_range.as_ref().map_or(rows.len(), |(row, _)| *row)];
        let blocked = checker.and_then(|checker| first_blocked(checker, in_range));
        let at_any_speed = blocked.map(|(row, contact)| (row, anyhow!(contact))).or(out_of_range);
        let fit = match (path.fit(speed, &self.limits, &tolerance), at_any_speed) {
            (Ok(fit), None) => fit,
            (Err(misfit), None) => {
                let (row, cause) = self.explain(misfit);
                let slower = path.slower_speed(speed, &self.limits, &tolerance);
                let remedy = slower
                    .map_or("no slower speed mends it".to_owned(), |to| format!("--speed {to} would fit"));
                bail!("{}: {cause}; {remedy}", name_row(row));
            }
            // No speed would help, so that comes first.
            (timing, Some((row, cause))) => match timing.err().map(|misfit| self.explain(misfit)) {
                Some((earlier, also)) if earlier < row => {
                    bail!("{}: {cause}. Before that, at {}: {also}", name_row(row), name_row(earlier))
                }
                _ => bail!("{}: {cause}", name_row(row)),
            },
        };
        if let Some((knot, contact)) = checker.and_then(|checker| first_blocked(checker, &fit.spline.knots()))
        {
            let row = path.row_at((knot as f64 * Spline::STEP_S - fit.delay_s) * speed);
            bail!("{}: on the curve through the rows, {contact}; add rows there", name_row(row));
        }
        Ok(fit)
    }

    fn explain(&self, misfit: Misfit) -> (usize, String) {
        match misfit {
            Misfit::TooFast { row, joint, speed } => {
                let (name, unit) = (&self.joints[joint].name, self.joints[joint].unit.symbol());
                let limit = self.limits.speed[joint];
                (row, format!("`{name}` would move at {speed:.3} {unit}/s, and its speed limit is {limit}"))
            }
            Misfit::TooAbrupt { row, joint, deviation } => {
                let (name, unit) = (&self.joints[joint].name, self.joints[joint].unit.symbol());
                let cause = format!(
                    "within its limits on acceleration and jerk, `{name}` would miss this row by {deviation:.3} \
                     {unit}, which is more than --tolerance"
                );
                (row, cause)
            }
            other => (0, format!("{other:?}")),
        }
    }
}

/// The first posture that cannot be reached from the one before, and why.
fn first_blocked(checker: &Checker, postures: &[Joints]) -> Option<(usize, String)> {
    let mut edges = postures.iter().take(1).chain(postures).zip(postures).enumerate();
    let (index, (from, to)) =
        edges.find(|&(index, (from, to))| (index == 0 || from != to) && !checker.edge_is_free(from, to))?;
    Some((index, first_contact(checker, from, to)))
}
