//! Where the sun stands, and when a camera would face it. Times are since 1970, in UTC.

use std::time::{Duration, UNIX_EPOCH};

use hotstick_rt_config::missions::survey::Position;
use nalgebra::Vector3;
use serde::Serialize;

/// Noon on 1 January 2000.
const J2000_S: f64 = 946_728_000.0;
/// In which the sun moves a quarter of a degree.
const STEP: Duration = Duration::from_secs(60);
/// By its radius and by refraction, the sun shows until its centre is about this far down.
const SET_DEG: f64 = -0.83;

/// The sun's way over a site, while it is up.
pub(super) struct SunPath(Vec<(Duration, Vector3<f64>)>);

/// A spell in which the sun is near a line of sight.
#[derive(Serialize)]
pub(super) struct Glare {
    pub(super) from_utc: String,
    pub(super) until_utc: String,
    /// The least angle between the two.
    pub(super) nearest_deg: f64,
}

impl SunPath {
    pub(super) fn over(place: &Position, [from, until]: [Duration; 2]) -> Self {
        let times =
            (0..=(until - from).as_secs().div_ceil(STEP.as_secs()) as u32).map(|step| from + STEP * step);
        let is_up = |(_, sun): &(_, Vector3<f64>)| libm::asin(-sun.z).to_degrees() > SET_DEG;
        Self(times.map(|time| (time, direction(place, time))).filter(is_up).collect())
    }

    /// When the sun is within `clearance_deg` of `sight`, which is north, east and down.
    pub(super) fn glare(&self, sight: &Vector3<f64>, clearance_deg: f64) -> Vec<Glare> {
        let (sight, least_cosine) = (sight.normalize(), libm::cos(clearance_deg.to_radians()));
        let cosines = self.0.iter().map(|(time, sun)| (*time, sun.dot(&sight)));
        let near: Vec<_> = cosines.filter(|(_, cosine)| *cosine > least_cosine).collect();
        let glare = |spell: &[(Duration, f64)]| Glare {
            from_utc: utc_text(spell[0].0),
            until_utc: utc_text(spell[spell.len() - 1].0),
            nearest_deg: libm::acos(spell.iter().map(|(_, cosine)| *cosine).fold(-1.0, f64::max).min(1.0))
                .to_degrees(),
        };
        near.chunk_by(|(earlier, _), (later, _)| *earlier + STEP == *later).map(glare).collect()
    }
}

/// Such as `2026-06-21T09:30:00Z`.
pub(super) fn utc_text(time: Duration) -> String {
    humantime::format_rfc3339_seconds(UNIX_EPOCH + time).to_string()
}

/// North, east and down, from the mean orbit and the first two terms of the equation of the centre. That is good to
/// hundredths of a degree in this century, without refraction.
fn direction(place: &Position, time: Duration) -> Vector3<f64> {
    let days = (time.as_secs_f64() - J2000_S) / 86_400.0;
    let sin_cos = |degrees: f64| libm::sincos(degrees.to_radians());
    let (sin_anomaly, cos_anomaly) = sin_cos(357.528 + 0.985_600_3 * days);
    let centre_deg = 1.915 * sin_anomaly + 0.040 * sin_anomaly * cos_anomaly;
    let (sin_longitude, to_equinox) = sin_cos(280.460 + 0.985_647_4 * days + centre_deg);
    let (sin_obliquity, cos_obliquity) = sin_cos(23.439 - 4e-7 * days);
    let (to_solstice, to_pole) = (cos_obliquity * sin_longitude, sin_obliquity * sin_longitude);

    let (sin_sidereal, cos_sidereal) = sin_cos(280.460_62 + 360.985_647_366 * days + place.longitude_deg);
    let to_meridian = cos_sidereal * to_equinox + sin_sidereal * to_solstice;
    let east = cos_sidereal * to_solstice - sin_sidereal * to_equinox;
    let (sin_latitude, cos_latitude) = sin_cos(place.latitude_deg);
    let north = cos_latitude * to_pole - sin_latitude * to_meridian;
    Vector3::new(north, east, -(sin_latitude * to_pole + cos_latitude * to_meridian))
}
