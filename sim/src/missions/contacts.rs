//! How near a robot came to what it must not touch, and how often it did touch.

use hotstick_motion::BodyPair;

#[derive(Clone, Copy)]
pub(super) struct Contacts {
    pub(super) count: u32,
    pub(super) first: Option<BodyPair>,
    /// Infinite until a gap has been measured.
    pub(super) least_gap_m: f64,
    is_touching: bool,
}

impl Contacts {
    pub(super) const NONE: Self =
        Self { count: 0, first: None, least_gap_m: f64::INFINITY, is_touching: false };

    /// Takes one instant's least gap, and two bodies that touch then. A touch counts once, however long it lasts.
    pub(super) fn observe(&mut self, gap_m: f64, touching: Option<BodyPair>) {
        if let Some(bodies) = touching.filter(|_| !self.is_touching) {
            self.add(bodies);
        }
        (self.is_touching, self.least_gap_m) = (touching.is_some(), self.least_gap_m.min(gap_m));
    }

    /// Counts one that no gap shows, such as a fall.
    pub(super) fn add(&mut self, bodies: BodyPair) {
        self.count += 1;
        self.first.get_or_insert(bodies);
    }

    pub(super) fn min_clearance_mm(&self) -> Option<f64> {
        Some(self.least_gap_m * 1e3).filter(|gap| gap.is_finite())
    }
}
