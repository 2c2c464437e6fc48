//! How near a robot came to what it must not touch, and how often it did touch.

#[derive(Clone, Copy)]
pub(super) struct Contacts {
    pub(super) count: u32,
    /// Infinite until a gap has been measured.
    pub(super) least_gap_m: f64,
    is_touching: bool,
}

impl Contacts {
    pub(super) const NONE: Self = Self { count: 0, least_gap_m: f64::INFINITY, is_touching: false };

    /// Takes one instant's least gap. A touch counts once, however long it lasts.
    pub(super) fn observe(&mut self, gap_m: f64, touches_itself: bool) {
        let is_touching = gap_m <= 0.0 || touches_itself;
        self.count += u32::from(is_touching && !self.is_touching);
        (self.is_touching, self.least_gap_m) = (is_touching, self.least_gap_m.min(gap_m));
    }

    pub(super) fn min_clearance_mm(&self) -> Option<f64> {
        Some(self.least_gap_m * 1e3).filter(|gap| gap.is_finite())
    }
}
