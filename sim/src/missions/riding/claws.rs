//! Two claws behind a digital I/O node. They do as they are told, even if that drops the robot.

/// From closed to fully open, or back.
const TRAVEL_S: f64 = 1.0;

#[derive(Clone, Copy)]
pub(super) struct Claws {
    /// From 0, closed, to 1.
    openness: [f64; 2],
    seated: [bool; 2],
    pub(super) is_jammed: bool,
    /// The claw whose switch no longer says that it grips.
    pub(super) unconfirmed: Option<usize>,
    pub(super) always_gripped: bool,
    pub(super) openings: u32,
}

impl Claws {
    pub(super) fn new(front_is_open: bool) -> Self {
        Self {
            openness: [0.0, f64::from(u8::from(front_is_open))],
            seated: [true, !front_is_open],
            is_jammed: false,
            unconfirmed: None,
            always_gripped: true,
            openings: 0,
        }
    }

    /// For the next run: the jaws stay where they are.
    pub(super) fn repaired(self) -> Self {
        Self { openness: self.openness, seated: self.seated, ..Self::new(false) }
    }

    pub(super) fn grips(&self) -> [bool; 2] {
        [0, 1].map(|claw| self.seated[claw] && self.openness[claw] == 0.0)
    }

    /// Moves the jaws for `dt` seconds, and gives the node's inputs.
    pub(super) fn advance(&mut self, dt: f64, outputs: u8, seated: [bool; 2]) -> u8 {
        self.seated = seated;
        for (claw, openness) in self.openness.iter_mut().enumerate().filter(|_| !self.is_jammed) {
            let opens = outputs >> claw & 1 == 1;
            self.openings += u32::from(opens && *openness == 0.0);
            *openness = (*openness + if opens { dt } else { -dt } / TRAVEL_S).clamp(0.0, 1.0);
        }
        let grips = self.grips();
        self.always_gripped &= grips.contains(&true);
        let inputs_of = |claw: usize| {
            let says_it_grips = grips[claw] && self.unconfirmed != Some(claw);
            u8::from(says_it_grips) << claw | u8::from(self.openness[claw] == 1.0) << (claw + 2)
        };
        inputs_of(0) | inputs_of(1)
    }
}
