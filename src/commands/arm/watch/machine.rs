//! Gathers what the tasks say into one snapshot.

use std::fmt;
use std::time::Duration;

use hotstick_executive::{Job, Latest, Receiver, Sender, Time};
use hotstick_sensing::{Estimate, FieldSample, MAX_SENSORS, Phasor};
use hotstick_tasks::bolts::BoltsState;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::magnetometer::MagnetometerState;
use hotstick_tasks::missions::{StateMachine, Step};
use hotstick_tasks::states;
use serde::{Deserialize, Serialize};

use super::drives::Readings;

/// A rate is counted over this long, and a field averaged, which takes the mains out of it.
const WINDOW: Duration = Duration::from_millis(500);
/// However short the watch, the devices get this long for a first answer.
const FIRST_ANSWER_S: f64 = 2.0;

states! { pub(super) enum State { Watch = "watch" } }

#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct Snapshot {
    pub(super) drives: Readings,
    pub(super) fields: [Field; MAX_SENSORS],
    pub(super) sensor_fault: Option<Fault>,
    pub(super) estimate: Option<Estimate>,
    pub(super) bolts: Option<BoltsState>,
}

/// What one magnetometer reads.
#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct Field {
    pub(super) rate_hz: f64,
    /// The steady part, in the sensor's frame.
    pub(super) field_ut: Option<[f64; 3]>,
    /// The peak of the part that alternates with the mains.
    pub(super) mains_ut: Option<f64>,
}

pub(super) struct SensorLinks {
    pub(super) samples: Receiver<FieldSample>,
    pub(super) phasors: Receiver<Phasor>,
    pub(super) state: Latest<MagnetometerState>,
    pub(super) estimate: Latest<Estimate>,
}

pub(super) struct Watcher {
    pub(super) snapshot: Snapshot,
    duration_s: Option<f64>,
    drives: Latest<Readings>,
    sensors: Option<SensorLinks>,
    bolts: Option<Latest<BoltsState>>,
    snapshots: Sender<Snapshot>,
    /// Since `window_start`.
    samples: Vec<FieldSample>,
    window_start: Time,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct NoAnswer;

impl fmt::Display for NoAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no device answers")
    }
}

impl Watcher {
    pub(super) fn new(
        duration_s: Option<f64>,
        drives: Latest<Readings>,
        sensors: Option<SensorLinks>,
        bolts: Option<Latest<BoltsState>>,
        snapshots: Sender<Snapshot>,
    ) -> Self {
        let (snapshot, samples) = (Snapshot::default(), Vec::new());
        Self { snapshot, duration_s, drives, sensors, bolts, snapshots, samples, window_start: Time::START }
    }

    fn close_window(&mut self, now: Time) {
        for (sensor, field) in (0..).zip(&mut self.snapshot.fields) {
            let own: Vec<_> = self.samples.iter().filter(|sample| sample.sensor == sensor).collect();
            let span =
                own.first().zip(own.last()).map(|(first, last)| last.stamp.saturating_sub(first.stamp));
            let span = span.filter(|span| !span.is_zero());
            field.rate_hz = span.map_or(0.0, |span| (own.len() - 1) as f64 / span.as_secs_f64());
            let mean =
                |axis: usize| own.iter().map(|sample| sample.field[axis]).sum::<f64>() / own.len() as f64;
            field.field_ut = (!own.is_empty()).then(|| [0, 1, 2].map(mean));
            field.mains_ut = field.mains_ut.filter(|_| !own.is_empty());
        }
        self.samples.clear();
        self.window_start = now;
    }

    fn has_any_answer(&self) -> bool {
        let Snapshot { drives, fields, bolts, .. } = &self.snapshot;
        drives.positions.iter().any(Option::is_some)
            || fields.iter().any(|field| field.field_ut.is_some())
            || bolts.is_some_and(|state| state.bolts.iter().any(|bolt| bolt.motor.is_some()))
    }
}

impl StateMachine for Watcher {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.snapshot.drives = self.drives.get(job).unwrap_or_default();
        self.snapshot.bolts = self.bolts.as_mut().and_then(|bolts| bolts.get(job));
        if let Some(sensors) = &mut self.sensors {
            self.samples.extend(std::iter::from_fn(|| sensors.samples.recv(job)));
            while let Some(phasor) = sensors.phasors.recv(job) {
                let field = &mut self.snapshot.fields[usize::from(phasor.sensor)];
                field.mains_ut = field.field_ut.map(|_| phasor.amplitude.norm());
            }
            self.snapshot.sensor_fault = sensors.state.get(job).and_then(|state| state.fault);
            self.snapshot.estimate = sensors.estimate.get(job);
        }
        if job.now() - self.window_start >= WINDOW {
            self.close_window(job.now());
        }
        self.snapshots.send(job, self.snapshot);
    }

    fn step(&mut self, _: &mut Job, _: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        let (elapsed_s, duration_s) = (elapsed.as_secs_f64(), self.duration_s.unwrap_or(f64::INFINITY));
        match self.has_any_answer() {
            true if elapsed_s >= duration_s => Ok(Step::Done),
            false if elapsed_s >= duration_s.max(FIRST_ANSWER_S) => Err(Fault::custom(NoAnswer)),
            _ => Ok(Step::Working(0.0)),
        }
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::MAX
    }
}
