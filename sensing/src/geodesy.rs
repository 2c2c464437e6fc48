//! Positions on WGS 84, and the angles that point a camera from one to another.

use nalgebra::{Matrix3, Rotation3, Vector3};
use serde::{Deserialize, Serialize};

const SEMI_MAJOR_AXIS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// A position on WGS 84.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Geodetic {
    /// North of the equator.
    pub latitude_deg: f64,
    /// East of Greenwich.
    pub longitude_deg: f64,
    /// Above the ellipsoid.
    pub height_m: f64,
}

impl Geodetic {
    /// How far `other` lies north, east and down from here, in metres. Exact at any distance.
    pub fn ned_to(&self, other: &Self) -> Vector3<f64> {
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = self.sines_and_cosines();
        let axes = Matrix3::from_rows(&[
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat].into(),
            [-sin_lon, cos_lon, 0.0].into(),
            [-cos_lat * cos_lon, -cos_lat * sin_lon, -sin_lat].into(),
        ]);
        axes * (other.earth_centred() - self.earth_centred())
    }

    fn earth_centred(&self) -> Vector3<f64> {
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = self.sines_and_cosines();
        let normal = SEMI_MAJOR_AXIS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
        let from_axis = (normal + self.height_m) * cos_lat;
        let along_axis = (normal * (1.0 - ECCENTRICITY_SQUARED) + self.height_m) * sin_lat;
        Vector3::new(from_axis * cos_lon, from_axis * sin_lon, along_axis)
    }

    fn sines_and_cosines(&self) -> ((f64, f64), (f64, f64)) {
        (libm::sincos(self.latitude_deg.to_radians()), libm::sincos(self.longitude_deg.to_radians()))
    }
}

/// How a vehicle stands. Its own axes are forward, right and down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Attitude {
    /// Right side down.
    pub roll_deg: f64,
    /// Nose up.
    pub pitch_deg: f64,
    /// Clockwise from true north.
    pub heading_deg: f64,
}

impl Attitude {
    /// A level vehicle.
    pub fn level(heading_deg: f64) -> Self {
        Self { heading_deg, ..Self::default() }
    }

    /// The attitude of a leaning vehicle on which the level line between two antennas points
    /// `mounting_deg` to the right of forward, when that line is seen on `bearing_deg`.
    pub fn from_baseline(roll_deg: f64, pitch_deg: f64, bearing_deg: f64, mounting_deg: f64) -> Self {
        let facing_north = Self { roll_deg, pitch_deg, heading_deg: 0.0 };
        let (right, forward) = libm::sincos(mounting_deg.to_radians());
        let baseline = facing_north.rotation() * Vector3::new(forward, right, 0.0);
        Self { heading_deg: wrap_degrees(bearing_deg - Aim::along(&baseline).pan_deg), ..facing_north }
    }

    /// Turns the vehicle's axes into north, east and down.
    pub fn rotation(&self) -> Rotation3<f64> {
        let [roll, pitch, yaw] = [self.roll_deg, self.pitch_deg, self.heading_deg].map(f64::to_radians);
        Rotation3::from_euler_angles(roll, pitch, yaw)
    }

    /// The pan and tilt on this vehicle that look along `ned`.
    pub fn aim(&self, ned: &Vector3<f64>) -> Aim {
        Aim::along(&self.rotation().inverse_transform_vector(ned))
    }
}

/// The angles of a pan-and-tilt mount.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Aim {
    /// To the right of forward, above -180 and up to 180.
    pub pan_deg: f64,
    /// Upward.
    pub tilt_deg: f64,
}

impl Aim {
    /// The angles of a direction given as forward, right and down.
    pub fn along(direction: &Vector3<f64>) -> Self {
        Self {
            pan_deg: wrap_degrees(libm::atan2(direction.y, direction.x).to_degrees()),
            tilt_deg: libm::atan2(-direction.z, direction.xy().norm()).to_degrees(),
        }
    }
}

/// The same angle, above -180 and up to 180 degrees.
pub fn wrap_degrees(angle_deg: f64) -> f64 {
    let wrapped = libm::remainder(angle_deg, 360.0);
    if wrapped == -180.0 { 180.0 } else { wrapped }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thousandth_of_a_degree_has_its_known_length_even_across_the_date_line() {
        let at = |latitude_deg, longitude_deg| Geodetic { latitude_deg, longitude_deg, height_m: 0.0 };
        assert!((at(0.0, 179.9995).ned_to(&at(0.0, -179.9995)).y - 111.319_491).abs() < 1e-5);
        assert!((at(0.0, 0.0).ned_to(&at(0.001, 0.0)).x - 110.574_276).abs() < 1e-5);
    }

    #[test]
    fn lean_is_taken_out_of_the_tilt() {
        let leaning = Attitude { roll_deg: 2.0, pitch_deg: 0.0, heading_deg: 90.0 };
        let to_the_right = leaning.aim(&Vector3::new(-30.0, 0.0, 0.0));
        assert!((to_the_right.pan_deg - 90.0).abs() < 1e-9 && (to_the_right.tilt_deg - 2.0).abs() < 1e-9);
    }

    #[test]
    fn the_heading_comes_back_from_a_sideways_baseline_in_every_quadrant() {
        for heading_deg in [30.0, 120.0, -150.0, -60.0] {
            let truth = Attitude { roll_deg: 8.0, pitch_deg: -6.0, heading_deg };
            let bearing_deg = Aim::along(&(truth.rotation() * -Vector3::y())).pan_deg;
            let found = Attitude::from_baseline(8.0, -6.0, bearing_deg, -90.0);
            assert!((found.heading_deg - heading_deg).abs() < 1e-9);
        }
    }

    #[test]
    fn straight_behind_is_plus_180() {
        assert_eq!([-180.0, 180.0, 540.0, -190.0].map(wrap_degrees), [180.0, 180.0, 180.0, 170.0]);
    }
}
