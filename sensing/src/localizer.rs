//! Runs the stages in order: phasors, the sensors' health, the search, the track.

use core::time::Duration;

use arrayvec::ArrayVec;
use nalgebra::Point3;

use crate::locate::{Scout, Tracker};
use crate::signal::{Axes, Channel, Mains, Reading};
use crate::{Estimate, FieldSample, MAX_SENSORS, NoFix, Phasor, Settings, mean};

/// No sensor reads more, in any unit, and no robot reaches farther.
const LARGEST_VALUE: f64 = 1e12;

/// Finds conductors from the samples of up to [`MAX_SENSORS`] magnetometers.
pub struct Localizer {
    settings: Settings,
    /// The time of the first call. Inside, times are seconds since then.
    origin: Option<Duration>,
    channels: Vec<Channel>,
    /// One more than the highest index of a sensor.
    sensors: usize,
    mains: Mains,
    axes: Axes,
    phasors: ArrayVec<Phasor, MAX_SENSORS>,
    scout: Scout,
    /// How the latest search ended.
    searched: Result<(), NoFix>,
    tracker: Tracker,
    /// The middle of the sensors, when they last had poses.
    centre: Point3<f64>,
}

impl Localizer {
    /// Allocates all that the localizer will need.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            origin: None,
            channels: (0..MAX_SENSORS as u8).map(Channel::new).collect(),
            sensors: settings.sensors.min(MAX_SENSORS),
            mains: Mains::new(settings.mains_hz),
            axes: Axes::default(),
            phasors: ArrayVec::new(),
            scout: Scout::new(),
            searched: Ok(()),
            tracker: Tracker::new(settings),
            centre: Point3::origin(),
        }
    }

    /// Takes in a sample. Each sensor's must come in order.
    ///
    /// One with an index past [`MAX_SENSORS`] or with numbers that are not finite counts as lost.
    pub fn push(&mut self, sample: FieldSample) {
        let sensible = |values: &[f64]| values.iter().all(|value| value.abs() < LARGEST_VALUE);
        let pose_is_sensible = sample.pose.is_none_or(|pose| {
            sensible(pose.translation.vector.as_slice()) && (pose.rotation.norm_squared() - 1.0).abs() < 0.1
        });
        let index = usize::from(sample.sensor);
        if index < MAX_SENSORS && sensible(sample.field.as_slice()) && pose_is_sensible {
            let stamp = self.seconds(sample.stamp);
            self.channels[index].push(&sample, stamp, &self.settings);
            self.sensors = self.sensors.max(index + 1);
        }
    }

    /// Works in the samples pushed since the last call, and gives the estimate for `now`.
    pub fn update(&mut self, now: Duration) -> Estimate {
        let seconds = self.seconds(now);
        let tracking = self.tracker.is_tracking(seconds, self.sensors);
        let channels = &mut self.channels[..self.sensors];
        if !tracking {
            self.mains.listen(channels);
        }
        for (channel, calibration) in channels.iter_mut().zip(&self.settings.calibration) {
            channel.read(self.mains.hz(), &calibration.gain);
        }
        self.axes.assess(channels);
        let located = self.locate(seconds);

        let mut estimate = Estimate::unknown(now, NoFix::Acquiring);
        let tracking = self.tracker.is_tracking(seconds, self.sensors);
        if tracking {
            self.tracker.describe(&mut estimate, seconds, &self.centre);
            self.scout.direction = Some(estimate.direction);
            if estimate.fix() && !self.scout.confirms(&estimate, self.settings.conductors, &self.axes) {
                estimate.no_fix = Some(NoFix::PoorGeometry);
            }
        }
        estimate.direction = self.scout.direction.unwrap_or_default();
        estimate.no_fix = self.sensor_fault(seconds).or(located.err()).or(estimate.no_fix);
        estimate.mains_hz = mean(self.hearing().map(|(_, reading)| reading.mains_hz)).unwrap_or(0.0);
        self.report_phasors(now, tracking);
        estimate
    }

    /// The phasors of the latest [`update`](Self::update): one for each sensor that has enough samples.
    pub fn phasors(&self) -> &[Phasor] {
        &self.phasors
    }

    pub(crate) fn into_tracker(self) -> Tracker {
        self.tracker
    }

    fn seconds(&mut self, time: Duration) -> f64 {
        let origin = *self.origin.get_or_insert(time);
        time.saturating_sub(origin).as_secs_f64() - origin.saturating_sub(time).as_secs_f64()
    }

    fn readings(&self) -> impl Iterator<Item = (&Channel, &Reading)> + Clone {
        self.channels[..self.sensors].iter().filter_map(|channel| Some((channel, channel.reading()?)))
    }

    fn hearing(&self) -> impl Iterator<Item = (&Channel, &Reading)> + Clone {
        self.readings().filter(|(_, reading)| reading.tone.heard)
    }

    fn sensor_fault(&self, now: f64) -> Option<NoFix> {
        let expected = |c: &&Channel| usize::from(c.index()) < self.settings.sensors || c.has_reported();
        let since = now - self.settings.silence.as_secs_f64();
        self.channels.iter().filter(expected).find_map(|channel| channel.fault(since))
    }

    /// Advances the track, or searches for one.
    fn locate(&mut self, now: f64) -> Result<(), NoFix> {
        // Now and then noise passes for a faint tone, but not in two sensors at once.
        let heard = self.hearing().count() >= self.readings().count().clamp(1, 2)
            || self
                .hearing()
                .any(|(_, reading)| (0..3).any(|axis| reading.tone.is_loud(axis) && reading.settled));
        if let Some(reason) = self.mains.blind_spot(&self.channels[..self.sensors], heard) {
            return Err(reason);
        }
        if !heard {
            self.scout.forget();
            return Err(if self.readings().next().is_some() { NoFix::DeadLine } else { NoFix::Acquiring });
        }
        let places = self.readings().filter_map(|(_, reading)| Some(reading.pose?.translation.vector));
        self.centre = mean(places).ok_or(NoFix::NoPose)?.into();

        let channels = &self.channels[..self.sensors];
        let fresh = channels.iter().filter(|channel| channel.reading().is_some_and(|r| r.novelty > 0.0));
        fresh.clone().for_each(|channel| self.scout.record(channel));
        let times = fresh.clone().filter_map(Channel::reading).filter(|r| r.settled).map(|r| r.time);
        let Some(time) = mean(times) else { return self.searched };
        if !self.tracker.is_tracking(now, self.sensors) {
            let found = self.scout.search(self.settings.conductors, &self.axes, time);
            self.searched = found.map(|found| self.tracker.start(&found, time, self.sensors));
            // The search has been this job's work.
            return self.searched;
        }
        self.tracker.track(fresh, &self.axes, time);
        Ok(())
    }

    fn report_phasors(&mut self, time: Duration, tracking: bool) {
        let first = self.hearing().next().map(|(_, reading)| *reading);
        let phasor = |(channel, reading): (&Channel, &Reading)| {
            let (sensor, tracked) = (channel.index(), self.tracker.sensor(channel.index()));
            let suspect = self.axes.suspect(sensor);
            // With poses, the track will tell a dead axis from one that is square to the field.
            let await_track = reading.pose.is_some() && reading.tone.heard;
            let (inverted, dead) = match (tracking, first) {
                (true, _) => (tracked.inverted, tracked.dead()),
                (false, first) => (
                    first.is_some_and(|first| reading.opposes(&first)),
                    if await_track { self.axes.stuck(sensor) } else { suspect },
                ),
            };
            Phasor {
                sensor,
                time,
                mains_hz: reading.mains_hz,
                amplitude: reading.tone.peaks() * if inverted { -1.0 } else { 1.0 },
                sigma: reading.tone.variance().sqrt(),
                dead,
            }
        };
        self.phasors = self.readings().map(phasor).collect();
    }
}
