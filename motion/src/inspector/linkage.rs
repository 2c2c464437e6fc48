//! Between joint angles and the lengths of the push rods that move them: the paper's Eq. 2 to 4, and Eq. 9.

use std::f64::consts::{FRAC_PI_2, PI};

use super::seven;
use crate::Joints;

/// The triangles that the rods close, alike at both ends of the robot. All of it is *real-time*.
///
/// The rods are `[l1, d2, l3, l4, l5, d6, l7]`: each arm's upper, middle and lower one, and the horizontal one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Linkage {
    /// The connector that holds the upper rod's foot away from the middle rod.
    pub s1: f64,
    /// Between the connector and the middle rod.
    pub phi: f64,
    /// The claw's lever.
    pub s2: f64,
    /// Between that lever and the level.
    pub alpha3: f64,
    /// The fixed sides of the lower rod's triangle.
    pub s4_s5: [f64; 2],
    /// That triangle's angle is a half turn less this, with the arm upright: β1 + β3.
    pub beta: f64,
    /// The fixed sides of the horizontal rod's triangle.
    pub s6_s7: [f64; 2],
    /// That triangle's angle is a half turn less this, with the body straight: γ1 + γ2.
    pub gamma: f64,
}

/// The side that faces `angle` in a triangle.
fn side([a, b]: [f64; 2], angle: f64) -> f64 {
    (a * a + b * b - 2.0 * a * b * libm::cos(angle)).sqrt()
}

/// The angle that faces `side`. A side that cannot close the triangle flattens it.
fn angle([a, b]: [f64; 2], side: f64) -> f64 {
    libm::acos(((a * a + b * b - side * side) / (2.0 * a * b)).clamp(-1.0, 1.0))
}

impl Linkage {
    /// The rods' lengths at the joint positions `q`.
    pub fn rods(&self, q: &Joints) -> Joints {
        let [theta1, d2, theta3, theta4, theta5, d6, theta7] = seven(q);
        let upper = |theta: f64, middle: f64| {
            let (sides, upright) = self.upper_triangle(middle);
            side(sides, upright - theta)
        };
        let lower = |theta: f64| side(self.s4_s5, PI - self.beta + theta);
        let l4 = side(self.s6_s7, PI - self.gamma + theta4);
        Joints::new([upper(theta1, d2), d2, lower(theta3), l4, lower(theta5), d6, upper(theta7 - PI, d6)])
    }

    /// The joint positions at these lengths of the rods.
    pub fn joints(&self, rods: &Joints) -> Joints {
        let [l1, d2, l3, l4, l5, d6, l7] = seven(rods);
        let claw = |rod: f64, middle: f64| {
            let (sides, upright) = self.upper_triangle(middle);
            upright - angle(sides, rod)
        };
        let arm = |rod: f64| angle(self.s4_s5, rod) + self.beta - PI;
        let theta4 = angle(self.s6_s7, l4) + self.gamma - PI;
        Joints::new([claw(l1, d2), d2, arm(l3), theta4, arm(l5), d6, claw(l7, d6) + PI])
    }

    /// The sides s2 and s3, and the angle between them with the arm upright.
    fn upper_triangle(&self, middle: f64) -> ([f64; 2], f64) {
        let s3 = side([self.s1, middle], self.phi);
        ([self.s2, s3], FRAC_PI_2 + self.alpha3 - angle([s3, middle], self.s1))
    }
}
