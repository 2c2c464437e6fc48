//! Short steps on WGS 84 by its radii of curvature. It shares nothing with the estimator's geodesy.

use hotstick_rt_config::missions::survey::Position;
use nalgebra::Vector3;

const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// A point, with its height above the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) latitude_deg: f64,
    pub(super) longitude_deg: f64,
    pub(super) height_m: f64,
}

impl Place {
    pub(super) fn new(position: &Position, base_height_m: f64) -> Self {
        let Position { latitude_deg, longitude_deg, altitude_m } = *position;
        Self { latitude_deg, longitude_deg, height_m: base_height_m + altitude_m }
    }

    /// The length of a degree of latitude, and of one of longitude.
    fn metres_per_degree(&self) -> (f64, f64) {
        let (sin, cos) = libm::sincos(self.latitude_deg.to_radians());
        let squash = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
        let across = EQUATORIAL_RADIUS_M / squash.sqrt();
        let along = across * (1.0 - ECCENTRICITY_SQUARED) / squash;
        ((along + self.height_m).to_radians(), ((across + self.height_m) * cos).to_radians())
    }

    /// North, east and down. At 30 m it is true to a thousandth of a degree.
    pub(super) fn ned_to(&self, other: &Self) -> Vector3<f64> {
        self.scaled_to(other, self.metres_per_degree())
    }

    /// The same as ArduPilot's mount works it out, on a sphere.
    pub(super) fn flat_ned_to(&self, other: &Self) -> Vector3<f64> {
        const METRES_PER_DEGREE: f64 = 111_319.5;
        self.scaled_to(
            other,
            (METRES_PER_DEGREE, METRES_PER_DEGREE * libm::cos(self.latitude_deg.to_radians())),
        )
    }

    fn scaled_to(&self, other: &Self, (north, east): (f64, f64)) -> Vector3<f64> {
        Vector3::new(
            (other.latitude_deg - self.latitude_deg) * north,
            wrapped(other.longitude_deg - self.longitude_deg) * east,
            self.height_m - other.height_m,
        )
    }

    pub(super) fn moved(&self, ned: &Vector3<f64>) -> Self {
        let (north, east) = self.metres_per_degree();
        Self {
            latitude_deg: self.latitude_deg + ned.x / north,
            longitude_deg: wrapped(self.longitude_deg + ned.y / east),
            height_m: self.height_m - ned.z,
        }
    }
}

pub(super) fn wrapped(degrees: f64) -> f64 {
    libm::remainder(degrees, 360.0)
}

pub(super) fn bearing_deg(ned: &Vector3<f64>) -> f64 {
    libm::atan2(ned.y, ned.x).to_degrees()
}

/// The level unit vector on a bearing.
pub(super) fn towards(bearing_deg: f64) -> Vector3<f64> {
    let (east, north) = libm::sincos(bearing_deg.to_radians());
    Vector3::new(north, east, 0.0)
}
