//! The CAN bus: how evenly SYNC went out, and how full it was.

use std::collections::VecDeque;

use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::Service;
use hotstick_rt_config::Document;

use crate::report::thinning::Curve;
use crate::report::{Axis, Chart, Form, History, Ink, Size};

/// The load is the mean over so many SYNC periods.
const LOAD_PERIODS: f64 = 4.0;
/// A job's record and its frames reach the file within so many jobs of each other.
const MOST_UNMATCHED: usize = 1024;
/// Two times that differ by less are one release.
const SAME_S: f64 = 1e-6;

#[derive(Clone, Copy, serde::Deserialize)]
struct Settings {
    bit_rate: f64,
    sync_period_ms: f64,
    watchdog_ms: f64,
}

pub(in crate::report) struct Bus<'a> {
    history: &'a History,
    settings: Option<Settings>,
    /// The releases of the jobs that sent a SYNC, until their lateness is known.
    syncs: VecDeque<f64>,
    /// Each job's release and lateness.
    jobs: VecDeque<[f64; 2]>,
    last_sync: Option<f64>,
    intervals: Curve,
    /// The number of the span whose `bits` are being counted.
    span: f64,
    bits: f64,
    load: Curve,
}

impl<'a> Bus<'a> {
    pub(super) fn new(history: &'a History, profile: Option<&Document>) -> Self {
        Self {
            history,
            settings: profile.and_then(|profile| profile.value("can").ok()),
            syncs: VecDeque::new(),
            jobs: VecDeque::new(),
            last_sync: None,
            intervals: Curve::new(&history.columns),
            span: 0.0,
            bits: 0.0,
            load: Curve::new(&history.columns),
        }
    }

    pub(super) fn add_frame(&mut self, time: f64, frame: &Frame) {
        let Some(Settings { bit_rate, sync_period_ms, .. }) = self.settings else { return };
        let span_s = LOAD_PERIODS * sync_period_ms / 1e3;
        let span = ((time + SAME_S) / span_s).floor();
        if span > self.span {
            self.load.add((self.span + 0.5) * span_s, self.bits / (bit_rate * span_s));
            if span > self.span + 1.0 {
                [self.span + 1.5, span - 0.5].into_iter().for_each(|idle| self.load.add(idle * span_s, 0.0));
            }
            (self.span, self.bits) = (span, 0.0);
        }
        self.bits += f64::from(frame.worst_case_bits());
        if Service::of(frame) == Some(Service::Sync) {
            push_bounded(&mut self.syncs, time);
            self.match_syncs();
        }
    }

    pub(super) fn add_sync_job(&mut self, release: f64, lateness_s: f64) {
        push_bounded(&mut self.jobs, [release, lateness_s]);
        self.match_syncs();
    }

    fn match_syncs(&mut self) {
        while let (Some(&sync), Some(&[release, lateness_s])) = (self.syncs.front(), self.jobs.front()) {
            if release < sync - SAME_S {
                self.jobs.pop_front();
                continue;
            }
            self.syncs.pop_front();
            let sent = sync + if release < sync + SAME_S { lateness_s } else { 0.0 };
            if let Some(before) = self.last_sync.replace(sent) {
                // To the nanosecond, as the times are: what is left is rounding.
                self.intervals.add(sent, ((sent - before) * 1e9).round() / 1e9);
            }
        }
    }

    pub(in crate::report) fn charts(&self) -> Vec<Chart> {
        let Some(Settings { bit_rate, sync_period_ms, watchdog_ms }) =
            self.settings.filter(|_| self.load.has_numbers())
        else {
            return Vec::new();
        };
        let axis = Axis::linear("ms").including(0.98 * sync_period_ms).including(1.02 * sync_period_ms);
        let mut intervals = Chart::of_run("SYNC interval", self.history, axis).sized(Size::Low).noted(format!(
            "Between the starts of the jobs that sent it. The drives stop by themselves after {watchdog_ms} ms."
        ));
        intervals.add(Ink::Series(0), Form::Line(self.intervals.points(1e3))).named("interval");
        intervals.add(Ink::Plain, Form::Limit(sync_period_ms)).named(format!("period, {sync_period_ms} ms"));
        intervals.add(Ink::Alarm, Form::Limit(watchdog_ms)).as_backdrop();

        let mut load = Chart::of_run("Bus load", self.history, Axis::linear("%").including(0.0))
            .sized(Size::Low)
            .noted(format!(
                "Both ways, over {LOAD_PERIODS} SYNC periods, with the most stuff bits that a frame can have."
            ));
        load.add(Ink::Series(0), Form::Line(self.load.points(100.0))).named("load");
        load.add(Ink::Alarm, Form::Limit(100.0)).named(format!("full, at {} kbit/s", bit_rate / 1e3));
        vec![intervals, load]
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T) {
    if queue.len() >= MOST_UNMATCHED {
        queue.pop_front();
    }
    queue.push_back(item);
}
