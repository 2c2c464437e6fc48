//! Chooses between 50 and 60 Hz, and knows the sample rates at which that cannot be done.

use super::channel::{Channel, WINDOW_S};
use super::clock::Grid;
use crate::NoFix;

const NOMINAL_HZ: [f64; 2] = [50.0, 60.0];
/// With this lead the other frequency is not tried for as long as every sensor follows this one.
const DECISIVE_LEAD: f64 = 3.0;

/// The nominal mains frequency, as given or as heard.
pub(crate) struct Mains {
    given_hz: Option<f64>,
    /// The fading sum of how much better 60 Hz explained the samples than 50 Hz.
    lead_of_sixty: f64,
}

impl Mains {
    pub(crate) fn new(given_hz: Option<f64>) -> Self {
        Self { given_hz, lead_of_sixty: 0.0 }
    }

    pub(crate) fn hz(&self) -> f64 {
        self.given_hz.unwrap_or(NOMINAL_HZ[usize::from(self.lead_of_sixty > 0.0)])
    }

    /// Tries both frequencies on the latest samples.
    pub(crate) fn listen(&mut self, channels: &mut [Channel]) {
        let is_heard = |channel: &Channel| channel.reading().is_some_and(|reading| reading.settled);
        if self.given_hz.is_some()
            || self.lead_of_sixty.abs() > DECISIVE_LEAD && channels.iter().all(is_heard)
        {
            return;
        }
        let before = self.hz();
        for channel in channels.iter_mut().filter(|channel| !channel.rate_hz().is_some_and(confuses)) {
            if let [Some(fifty), Some(sixty)] = NOMINAL_HZ.map(|hz| channel.try_tone(hz))
                && (fifty.heard || sixty.heard)
            {
                self.lead_of_sixty = 0.9 * self.lead_of_sixty + sixty.explained - fifty.explained;
            }
        }
        if self.hz() != before {
            channels.iter_mut().for_each(Channel::retune);
        }
    }

    /// What the sensors' rates keep from being seen. While nothing is `heard`, either frequency may be there.
    pub(crate) fn blind_spot(&self, channels: &[Channel], heard: bool) -> Option<NoFix> {
        let rates = || channels.iter().filter_map(|channel| Some((channel.index(), channel.rate_hz()?)));
        let possible = if heard || self.given_hz.is_some() { [self.hz(); 2] } else { NOMINAL_HZ };
        let hidden = rates().find_map(|(sensor, rate_hz)| {
            let mains_hz = possible.into_iter().find(|&hz| hides(rate_hz, hz))?;
            Some(NoFix::MainsHidden { sensor, rate_hz: rate_hz as f32, mains_hz: mains_hz as f32 })
        });
        let undecided = heard && self.given_hz.is_none() && rates().all(|(_, rate_hz)| confuses(rate_hz));
        let ambiguous = rates().next().filter(|_| undecided);
        hidden.or(ambiguous.map(|(_, rate_hz)| NoFix::MainsAmbiguous { rate_hz: rate_hz as f32 }))
    }
}

/// The frequency that `hz` seems to have when sampled at `rate_hz`.
fn folded(hz: f64, rate_hz: f64) -> f64 {
    libm::remainder(hz, rate_hz).abs()
}

/// One cycle per window: frequencies much closer than this look alike.
fn resolution_hz(rate_hz: f64) -> f64 {
    (rate_hz / Grid::SEED as f64).min(1.0 / WINDOW_S)
}

fn hides(rate_hz: f64, hz: f64) -> bool {
    let (folded, resolution) = (folded(hz, rate_hz), resolution_hz(rate_hz));
    rate_hz < 25.0 || folded < resolution || rate_hz - 2.0 * folded < 0.4 * resolution
}

fn confuses(rate_hz: f64) -> bool {
    let [fifty, sixty] = NOMINAL_HZ.map(|hz| folded(hz, rate_hz));
    (fifty - sixty).abs() < 0.3 * resolution_hz(rate_hz)
}
