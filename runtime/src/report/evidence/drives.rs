//! The drives' side: their states in words, and how they followed their setpoints.

use hotstick_recording::Value;
use maud::{Markup, html};

use super::Event;
use crate::report::page::{Tone, figure};
use crate::report::thinning::Curve;
use crate::report::{Axis, Chart, Form, History, Ink, Point, Size};
use crate::topics::DriveStatus;

const DRIVE_UNIT: &str = "rad or m";
/// A drive whose state flickers has no more of its changes listed.
const MOST_CHANGES: usize = 12;

/// What is kept of one drive. The lists of points cover only the last seconds.
struct Drive {
    joint: String,
    /// Of the following error in its limit.
    share: Curve,
    /// Its setpoint less its position.
    lag: Curve,
    errors: Vec<Point>,
    torques: Vec<Point>,
    /// In its joint's unit. Format version 1 has only these two.
    measured: Vec<Point>,
    commanded: Vec<Point>,
    at_stop: Option<DriveStatus>,
    last: Option<DriveStatus>,
    changes: Vec<(f64, String)>,
    emergency: Option<String>,
}

pub(in crate::report) struct Drives<'a> {
    history: &'a History,
    drives: Vec<Drive>,
}

impl<'a> Drives<'a> {
    pub(super) fn new(history: &'a History) -> Self {
        let drive = |joint: &String| Drive::new(joint, history);
        Self { history, drives: history.joint_names.iter().map(drive).collect() }
    }

    pub(super) fn add(&mut self, time: f64, status: DriveStatus) {
        let place =
            self.drives.iter().position(|drive| drive.joint == status.joint).unwrap_or(self.drives.len());
        if place == self.drives.len() {
            self.drives.push(Drive::new(&status.joint, self.history));
        }
        let drive = &mut self.drives[place];
        drive.share.add_sampled(time, status.following_error.abs() / status.following_limit);
        // The setpoint of a drive that is not followed up means nothing.
        let is_checked = status.following_error.is_finite();
        drive.lag.add_sampled(time, if is_checked { status.setpoint - status.position } else { f64::NAN });
        if self.history.is_in_close_up(time) {
            drive.errors.push([time, status.following_error.abs()]);
            drive.torques.push([time, 100.0 * status.torque]);
            let has_changed = drive.last.as_ref().is_some_and(|last| last.state != status.state);
            if has_changed && drive.changes.len() < MOST_CHANGES {
                drive.changes.push((time, status.state.clone()));
            }
        }
        if time <= self.history.stop_or_end_s() {
            drive.at_stop = Some(status.clone());
        }
        drive.last = Some(status);
    }

    pub(super) fn add_joints(&mut self, time: f64, joints: &Value, is_commanded: bool) {
        if let Some(Value::Numbers(positions)) = joints.get("position") {
            for (drive, position) in self.drives.iter_mut().zip(positions.iter()) {
                let points = if is_commanded { &mut drive.commanded } else { &mut drive.measured };
                points.push([time, position.as_f64().unwrap_or(f64::NAN)]);
            }
        }
    }

    pub(super) fn add_emergency(&mut self, node: u8, meaning: String) {
        if let Some(drive) = self.drives.iter_mut().find(|drive| drive.node() == Some(node)) {
            drive.emergency.get_or_insert(meaning);
        }
    }

    /// Over the run: how far each drive was behind, and how much of that counted against its limit.
    pub(in crate::report) fn charts(&self) -> Option<[Chart; 2]> {
        let chart = |title, unit, curve: fn(&Drive) -> &Curve, scale| {
            let mut chart =
                Chart::of_run(title, self.history, Axis::linear(unit).including(0.0)).sized(Size::Low);
            for (number, drive) in
                self.drives.iter().enumerate().filter(|(_, drive)| curve(drive).has_numbers())
            {
                chart.add(Ink::Series(number), Form::Line(curve(drive).points(scale))).named(&drive.joint);
            }
            chart
        };
        let lags = chart("Servo error: setpoint less position", "mrad or mm", |drive| &drive.lag, 1e3);
        let mut shares = chart(
            "Following error, past the lag that is allowed",
            "% of its limit",
            |drive| &drive.share,
            100.0,
        );
        shares.add(Ink::Alarm, Form::Limit(100.0)).named("limit");
        self.drives.iter().any(|drive| drive.share.has_numbers()).then_some([lags, shares])
    }

    /// The place of the drive that `reason` speaks of, as "joint 5".
    fn blamed(&self, reason: &str) -> Option<usize> {
        let number =
            |rest: &str| rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok();
        reason
            .split("joint ")
            .skip(1)
            .find_map(number)?
            .checked_sub(1)
            .filter(|place| *place < self.drives.len())
    }

    /// The last seconds of the drive that `reason` speaks of.
    pub(in crate::report) fn blamed_charts(&self, reason: &str) -> Vec<Chart> {
        let Some(place) = self.blamed(reason) else { return Vec::new() };
        let Drive { joint, errors, torques, measured, commanded, last, .. } = &self.drives[place];
        let chart = |what: &str, axis| {
            Chart::of_run(format!("Joint {}, {joint}: {what}", place + 1), self.history, axis)
        };
        let mut charts = Vec::new();
        if let Some(last) = last.as_ref().filter(|_| errors.iter().any(|[_, error]| *error > 0.0)) {
            let error = charts.push_mut(chart("following error", Axis::linear(DRIVE_UNIT).including(0.0)));
            error.add(Ink::Series(0), Form::Line(errors.clone())).named("following error");
            error.add(Ink::Alarm, Form::Limit(last.following_limit)).named("limit");
        }
        let course = charts.push_mut(chart("setpoint and position", Axis::linear(DRIVE_UNIT)));
        course.add(Ink::Series(1), Form::Line(commanded.clone())).named("setpoint");
        course.add(Ink::Series(0), Form::Line(measured.clone())).named("measured");
        if torques.iter().any(|[_, torque]| *torque != 0.0) {
            let torque = charts.push_mut(chart("torque", Axis::linear("% of rated").including(0.0)));
            torque.add(Ink::Series(3), Form::Line(torques.clone())).named("torque");
        }
        charts
    }

    /// Each change of state in the last seconds. Drives that change together share one.
    pub(in crate::report) fn events(&self) -> Vec<Event> {
        let mut changes: Vec<_> = self
            .drives
            .iter()
            .flat_map(|drive| drive.changes.iter().map(move |(time, state)| (*time, state, &drive.joint)))
            .collect();
        changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)));
        let event = |together: &[(f64, &String, &String)]| {
            let (time, state, _) = together[0];
            let joints: Vec<_> = together.iter().map(|(.., joint)| format!("`{joint}`")).collect();
            let words = match joints.len() {
                1 => format!("the drive of {} is in {state}", joints[0]),
                count if count == self.drives.len() => format!("the drives are all in {state}"),
                _ => format!("the drives of {} are in {state}", joints.join(", ")),
            };
            Event { time, tone: state.contains("Fault").then_some(Tone::Bad), words }
        };
        changes.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(event).collect()
    }

    /// A row a drive, if the recording has their states.
    pub(in crate::report) fn table(&self, reason: &str) -> Option<Markup> {
        let blamed = self.blamed(reason);
        let state = |status: Option<&DriveStatus>| {
            html! { td { @if let Some(DriveStatus { state, statusword, controlword, .. }) = status {
                span.bad[state.contains("Fault")] { (state) } " "
                code.soft title="statusword, controlword" { (format!("{statusword:#06X} {controlword:#06X}")) }
            } } }
        };
        let following = |status: &DriveStatus| {
            let [error, limit] = [status.following_error.abs(), status.following_limit];
            html! { @if error.is_finite() { span.bad[error > limit] { (figure(error)) } " of " (figure(limit)) } }
        };
        let table = html! { .scroll { table {
            thead { tr {
                th { "Joint" } th { "Node" } th { "At the stop: state, statusword, controlword" } th { "At the end" }
                th { "Following error" } th.words { "First emergency" }
            } }
            tbody { @for (place, drive) in self.drives.iter().enumerate() { tr.marked[blamed == Some(place)] {
                td { (place + 1) " " code { (drive.joint) } }
                td { @if let Some(node) = drive.node() { (node) } }
                (state(drive.at_stop.as_ref()))
                (state(drive.last.as_ref()))
                td { @if let Some(status) = &drive.at_stop { (following(status)) } }
                td.words.bad { @if let Some(meaning) = &drive.emergency { (meaning) } }
            } } }
        } } };
        self.drives.iter().any(|drive| drive.last.is_some()).then_some(table)
    }
}

impl Drive {
    fn new(joint: &str, history: &History) -> Self {
        let [errors, torques, measured, commanded] = Default::default();
        Self {
            joint: joint.to_owned(),
            share: Curve::new(&history.columns),
            lag: Curve::new(&history.columns),
            errors,
            torques,
            measured,
            commanded,
            at_stop: None,
            last: None,
            changes: Vec::new(),
            emergency: None,
        }
    }

    fn node(&self) -> Option<u8> {
        self.last.as_ref().map(|status| status.node)
    }
}
