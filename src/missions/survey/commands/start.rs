//! `survey build --start`: when the mission will be driven. Times are since 1970, in UTC.

use std::str::FromStr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use hotstick_rt_config::missions::survey::{Position, Site, Targeting};

use crate::missions::survey::site;

const DAY_S: u64 = 86_400;
/// For the length of a mission, which had better be too long: half of the paper's cruising speed, and ample time to
/// turn the rover or the mount.
const SPEED_M_S: f64 = 0.65;
const TURN: Duration = Duration::from_secs(10);

const FORMS: &str =
    "write a date, such as 2026-06-21, or a time with its zone: 2026-06-21T09:30Z or 2026-06-21T14:30+05:00";

#[derive(Clone, Copy)]
pub(super) enum Start {
    /// At any time of the day that begins then at Greenwich.
    Day(Duration),
    At(Duration),
}

impl FromStr for Start {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, &'static str> {
        let text = text.trim().to_uppercase();
        match text.split_once(['T', ' ']) {
            None => utc(&text, "00:00").map(Self::Day),
            Some((date, time)) => with_zone(date, time).map(Self::At),
        }
        .ok_or(FORMS)
    }
}

fn utc(date: &str, clock: &str) -> Option<Duration> {
    let seconds = if clock.len() == "00:00".len() { ":00" } else { "" };
    // Past that the sun's formula drifts, and a year is a typing mistake.
    date.starts_with("20").then_some(())?;
    humantime::parse_rfc3339(&format!("{date}T{clock}{seconds}Z")).ok()?.duration_since(UNIX_EPOCH).ok()
}

/// Without its zone a time could be hours off.
fn with_zone(date: &str, time: &str) -> Option<Duration> {
    let (clock, zone) = time.split_at(time.find(['Z', 'U', '+', '-'])?);
    let local = utc(date, clock.trim())?;
    if matches!(zone, "Z" | "UTC") {
        return Some(local);
    }
    let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let number = format!("{digits:0<4}")
        .parse::<u64>()
        .ok()
        .filter(|number| matches!(digits.len(), 2 | 4) && *number <= 1400 && number % 100 < 60)?;
    let offset = Duration::from_secs(number / 100 * 3600 + number % 100 * 60);
    if zone.starts_with('+') { local.checked_sub(offset) } else { Some(local + offset) }
}

impl Start {
    pub(super) fn today(home: &Position) -> Self {
        let now_s = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        Self::Day(Duration::from_secs(now_s.saturating_add_signed(sun_lead_s(home)) / DAY_S * DAY_S))
    }

    /// From when until when the site's parts may be shot.
    pub(super) fn window(self, site: &Site, targeting: &Targeting) -> [Duration; 2] {
        let (from, length) = match self {
            Self::Day(day) => {
                let midnight_s = day.as_secs().saturating_add_signed(-sun_lead_s(&site.home));
                (Duration::from_secs(midnight_s), Duration::from_secs(DAY_S))
            }
            Self::At(time) => (time, mission_length(site, targeting).min(Duration::from_secs(DAY_S))),
        };
        [from, from + length]
    }
}

/// How much earlier than at Greenwich the day begins, in whole minutes.
fn sun_lead_s(place: &Position) -> i64 {
    60 * (4.0 * place.longitude_deg).round() as i64
}

fn mission_length(site: &Site, targeting: &Targeting) -> Duration {
    let stops = || site.keypoints.iter().map(|keypoint| &keypoint.stop);
    let legs = [&site.home].into_iter().chain(stops()).zip(stops());
    let route_m: f64 = legs.map(|(from, to)| site::way(site, from, to).xy().norm()).sum();
    Duration::from_secs_f64(route_m / SPEED_M_S)
        + (TURN + targeting.settle + targeting.average) * site.keypoints.len() as u32
        + (TURN + targeting.capture) * site.targets() as u32
}
