//! `speed`, `pause` and `resume`, which all set the one speed share.

use hotstick_tasks::operator::SpeedShare;

pub(super) struct Throttle {
    output: SpeedShare,
    /// What was last asked for, apart from a pause.
    pub(super) share: f64,
    /// The last of those that was not zero.
    moving_share: f64,
    is_held: bool,
}

impl Throttle {
    pub(super) fn new(output: SpeedShare) -> Self {
        Self { share: output.get(), moving_share: output.get(), is_held: false, output }
    }

    pub(super) fn is_paused(&self) -> bool {
        self.output.get() == 0.0
    }

    pub(super) fn pause(&mut self) {
        self.is_held = true;
        self.apply();
    }

    /// It also undoes a share of zero.
    pub(super) fn resume(&mut self) {
        (self.is_held, self.share) = (false, self.moving_share);
        self.apply();
    }

    /// A pause outlasts it.
    pub(super) fn set(&mut self, share: f64) {
        self.share = share;
        if share > 0.0 {
            self.moving_share = share;
        }
        self.apply();
    }

    fn apply(&self) {
        self.output.set(if self.is_held { 0.0 } else { self.share });
    }
}
