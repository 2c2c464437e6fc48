//! The `gnss` task: two ZED-F9P receivers and the rover's roll and pitch in, checked epochs out.

use std::time::Duration;

use hotstick_drivers::ubx::{Decoder, HeadingFault, Message, NavDop, NavPvt, NavRelPosNed};
use hotstick_executive::{Job, Sender, Task, Time};
use hotstick_rt_config::missions::survey::Rover;
use serde::{Deserialize, Serialize};

use super::SurveyFault;
use crate::arm::StopRequest;
use crate::fault::Fault;
use crate::measurement::Measurements;
use crate::serial::{SerialPort, drain};

/// How long a position waits for the heading of its epoch, which has to pass through both receivers.
const PAIRING_WAIT: Duration = Duration::from_millis(150);

/// The measurement that holds the roll and the pitch.
const ATTITUDE_RECORD: u8 = 1;

/// What both receivers said of one instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    /// When its position arrived.
    pub time: Time,
    /// From the position receiver.
    pub position: NavPvt,
    /// From the position receiver, if one has come since the last epoch.
    pub dop: Option<NavDop>,
    /// From the position antenna to the other, clockwise from north. `None` if the message was lost.
    pub bearing_deg: Option<Result<f64, HeadingFault>>,
}

/// From `gnss`, once per job: what has come since the last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Navigation {
    /// From the receivers.
    pub epoch: Option<Epoch>,
    /// The rover's roll and pitch in radians, and when it had them.
    pub lean: Option<(Time, [f64; 2])>,
}

/// Ties the run's time to the position receiver's clock, to within that line's delay.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct UtcMark {
    time: Time,
    utc: Duration,
}

impl UtcMark {
    /// The time since 1970 in UTC, at `time` of the run.
    pub fn utc_at(&self, time: Time) -> Option<Duration> {
        // A mark from a damaged recording could be in any year.
        const YEAR_2300: Duration = Duration::from_secs(10_413_792_000);
        self.utc
            .checked_add(time.since_start())?
            .checked_sub(self.time.since_start())
            .filter(|utc| *utc < YEAR_2300)
    }
}

/// The task's connections. It sends at most one message per job on each.
pub struct GnssLinks {
    /// From the receiver that takes corrections from the static base, and is the other's moving base.
    pub position: SerialPort,
    /// From the other receiver.
    pub heading: SerialPort,
    /// The measurement port, if the roll and the pitch are needed.
    pub lean: Option<Measurements>,
    /// To the mission.
    pub navigation: Sender<Navigation>,
    /// To `sync`, once a line has failed.
    pub stop: Sender<StopRequest>,
}

/// Pairs each position with the heading of the same epoch.
pub struct GnssTask {
    rover: Rover,
    links: GnssLinks,
    decoders: [Decoder; 2],
    last_itow_ms: Option<u32>,
    waiting: Option<(Time, NavPvt)>,
    dop: Option<NavDop>,
    baseline: Option<NavRelPosNed>,
    utc_mark: Option<UtcMark>,
    utc_marks: Option<Sender<UtcMark>>,
}

impl GnssTask {
    /// A task that has heard nothing yet.
    pub fn new(rover: Rover, links: GnssLinks) -> Self {
        Self {
            rover,
            links,
            decoders: Default::default(),
            last_itow_ms: None,
            waiting: None,
            dop: None,
            baseline: None,
            utc_mark: None,
            utc_marks: None,
        }
    }

    /// Also sends a mark in each second for which the receiver knows the time.
    pub fn sending_utc(self, marks: Sender<UtcMark>) -> Self {
        Self { utc_marks: Some(marks), ..self }
    }

    /// The newest mark.
    pub fn utc_mark(&self) -> Option<UtcMark> {
        self.utc_mark
    }

    fn mark_utc(&mut self, job: &mut Job) {
        let is_new_second =
            |utc: &Duration| self.utc_mark.is_none_or(|mark| mark.utc.as_secs() != utc.as_secs());
        let Some(utc) = self.decoders[0].utc().filter(is_new_second) else { return };
        let mark = *self.utc_mark.insert(UtcMark { time: job.now(), utc });
        if let Some(marks) = &mut self.utc_marks {
            marks.send(job, mark);
        }
    }

    fn listen(&mut self, job: &mut Job) -> Result<Option<NavPvt>, SurveyFault> {
        let ([position, heading], mut newest) = (&mut self.decoders, None);
        drain(&mut self.links.position, job, |mut input| {
            while let Some(message) = position.decode(&mut input) {
                match message {
                    // A receiver that repeats an epoch has nothing fresh to say.
                    Message::Pvt(pvt) if self.last_itow_ms.replace(pvt.itow_ms) != Some(pvt.itow_ms) => {
                        newest = Some(pvt);
                    }
                    Message::Dop(dop) => self.dop = Some(dop),
                    _ => {}
                }
            }
        })
        .map_err(SurveyFault::PositionLine)?;
        drain(&mut self.links.heading, job, |mut input| {
            while let Some(message) = heading.decode(&mut input) {
                if let Message::RelPosNed(baseline) = message {
                    self.baseline = Some(baseline);
                }
            }
        })
        .map_err(SurveyFault::HeadingLine)?;
        Ok(newest)
    }

    /// The waiting position, once its heading has come or will come no more.
    fn pair(&mut self, now: Time, is_superseded: bool) -> Option<Epoch> {
        let (time, position) = self.waiting?;
        let baseline = self.baseline.filter(|baseline| baseline.itow_ms == position.itow_ms);
        self.waiting.take_if(|_| baseline.is_some() || is_superseded || now - time >= PAIRING_WAIT)?;
        let judge =
            |baseline: NavRelPosNed| baseline.heading(self.rover.baseline_m, self.rover.baseline_tolerance_m);
        Some(Epoch { time, position, dop: self.dop.take(), bearing_deg: baseline.map(judge) })
    }

    fn navigate(&mut self, job: &mut Job) -> Result<Navigation, Fault> {
        let (newest, mut lean) = (self.listen(job)?, None);
        self.mark_utc(job);
        let epoch = self.pair(job.now(), newest.is_some());
        self.waiting = newest.map(|position| (job.now(), position)).or(self.waiting);
        if let Some(port) = &mut self.links.lean {
            port.poll(job, |measurement| {
                if let (ATTITUDE_RECORD, Some(values)) = (measurement.record.id, measurement.record.values())
                {
                    lean = Some((measurement.time, values));
                }
            })
            .map_err(Fault::MeasurementLine)?;
        }
        Ok(Navigation { epoch, lean })
    }
}

impl Task for GnssTask {
    fn step(&mut self, job: &mut Job) {
        match self.navigate(job) {
            Ok(navigation) => self.links.navigation.send(job, navigation),
            Err(fault) => self.links.stop.send(job, StopRequest::Fault(fault)),
        }
    }
}
