//! A two-state Kalman filter for a quantity that grows steadily, such as a clock or a phase.

/// A value and its rate, known at one place on an axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramp {
    at: f64,
    value: f64,
    rate: f64,
    value_variance: f64,
    covariance: f64,
    rate_variance: f64,
}

impl Ramp {
    pub(super) fn new(at: f64, value: f64, value_variance: f64, rate: f64, rate_variance: f64) -> Self {
        Self { at, value, rate, value_variance, covariance: 0.0, rate_variance }
    }

    pub(super) fn rate(&self) -> f64 {
        self.rate
    }

    pub(super) fn value_variance(&self) -> f64 {
        self.value_variance
    }

    pub(super) fn value_at(&self, at: f64) -> f64 {
        self.value + self.rate * (at - self.at)
    }

    /// Where the ramp reaches `value`.
    pub(super) fn place_of(&self, value: f64) -> f64 {
        self.at + (value - self.value) / self.rate
    }

    /// Moves to `at`. The rate's variance grows by `wander` per unit of the way.
    pub(super) fn advance(&mut self, at: f64, wander: f64) {
        let step = at - self.at;
        self.value = self.value_at(at);
        self.at = at;
        self.value_variance += step * (2.0 * self.covariance + step * self.rate_variance);
        self.covariance += step * self.rate_variance;
        self.rate_variance += wander * step.abs();
    }

    /// Takes in a measurement that exceeds the value by `error`.
    pub(super) fn correct(&mut self, error: f64, variance: f64) {
        let total = self.value_variance + variance;
        self.value += error * self.value_variance / total;
        self.rate += error * self.covariance / total;
        self.rate_variance -= self.covariance * self.covariance / total;
        self.covariance *= variance / total;
        self.value_variance *= variance / total;
    }
}
