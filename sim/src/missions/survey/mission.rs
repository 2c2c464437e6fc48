//! ArduPilot's rules for running a mission, as read from its `AP_Mission` library.
//!
//! One NAV item and one DO item are active together. When a NAV item ends, the first DO item after
//! it and the next NAV item start in the same tick, and DO items that were still waiting are dropped.

use hotstick_drivers::ardupilot::Item;

/// What carries the items out.
pub(super) trait Vehicle {
    fn start(&mut self, item: &Item);
    fn has_finished(&self, item: &Item) -> bool;
}

#[derive(Debug)]
pub(super) struct Mission {
    items: Vec<Item>,
    /// Zero, which is home, before the start; past the last item after the end.
    nav: usize,
    action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Active(usize),
    Finished(usize),
    NoneLeft,
}

impl Mission {
    pub(super) fn new(items: Vec<Item>) -> Self {
        Self { items, nav: 0, action: Action::NoneLeft }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.nav >= self.items.len()
    }

    /// One tick of the autopilot in Auto.
    pub(super) fn tick(&mut self, vehicle: &mut impl Vehicle) {
        if !self.is_complete() && (self.nav == 0 || vehicle.has_finished(&self.items[self.nav])) {
            self.start_from(self.nav + 1, vehicle);
        }
        match self.action {
            _ if self.is_complete() => {}
            Action::Active(index) if vehicle.has_finished(&self.items[index]) => {
                self.action = Action::Finished(index)
            }
            Action::Finished(index) => self.start_action(index + 1, vehicle),
            Action::Active(_) | Action::NoneLeft => {}
        }
    }

    /// Back in Auto: an active DO item runs again, or else the NAV item restarts without the waiting ones.
    pub(super) fn resume(&mut self, vehicle: &mut impl Vehicle) {
        match self.action {
            _ if self.nav == 0 || self.is_complete() => {}
            Action::Active(index) => self.start_from(index, vehicle),
            Action::Finished(_) | Action::NoneLeft => self.start_from(self.nav, vehicle),
        }
    }

    fn start_from(&mut self, index: usize, vehicle: &mut impl Vehicle) {
        self.start_action(index, vehicle);
        self.nav =
            (index..self.items.len()).find(|&at| self.items[at].command.is_nav()).unwrap_or(self.items.len());
        if let Some(item) = self.items.get(self.nav) {
            vehicle.start(item);
        }
    }

    fn start_action(&mut self, index: usize, vehicle: &mut impl Vehicle) {
        self.action = Action::NoneLeft;
        if let Some(item) = self.items.get(index).filter(|item| !item.command.is_nav()) {
            vehicle.start(item);
            self.action = Action::Active(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use hotstick_drivers::ardupilot::Command;

    use super::*;

    /// Notes the tick at which each item starts. A NAV item lasts four ticks.
    #[derive(Default)]
    struct Log {
        tick: u32,
        nav_since: u32,
        started: Vec<(usize, u32)>,
    }

    impl Vehicle for Log {
        fn start(&mut self, item: &Item) {
            self.started.push((item.parameters[0] as usize, self.tick));
            self.nav_since = if item.command.is_nav() { self.tick } else { self.nav_since };
        }

        fn has_finished(&self, item: &Item) -> bool {
            !item.command.is_nav() || self.tick - self.nav_since >= 4
        }
    }

    /// Runs a mission that is written with a letter for each item, with a Hold just before one tick.
    fn run(letters: &str, resume_at: Option<u32>) -> Vec<(usize, u32)> {
        let item = |(index, letter): (usize, char)| {
            let command = if letter == 'N' { Command::NAV_DELAY } else { Command::DO_SET_SERVO };
            Item { command, frame: 0, parameters: [index as f64; 7] }
        };
        let (mut mission, mut log) =
            (Mission::new(letters.chars().enumerate().map(item).collect()), Log::default());
        while !mission.is_complete() {
            if resume_at == Some(log.tick) {
                mission.resume(&mut log);
            }
            mission.tick(&mut log);
            log.tick += 1;
        }
        log.started
    }

    #[test]
    fn actions_run_beside_the_next_nav_item_and_late_ones_are_dropped() {
        assert_eq!(run("NNDDDDNDD", None), [(1, 0), (2, 4), (6, 4), (3, 5), (4, 7), (7, 8)]);
    }

    #[test]
    fn hold_repeats_an_active_action_or_else_drops_the_waiting_ones() {
        assert_eq!(run("NDDDN", Some(1)), [(1, 0), (4, 0), (4, 1)]);
        assert_eq!(run("NDDDN", Some(2)), [(1, 0), (4, 0), (2, 1), (2, 2), (4, 2), (3, 3)]);
    }
}
