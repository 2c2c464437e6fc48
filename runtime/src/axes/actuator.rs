//! The owner of a bus as one of the run's actuators, so that it brakes on every way out as they all do.

use std::time::Duration;

use hotstick_drivers::canopen::Source;
use hotstick_executive::Job;
use hotstick_rt_config::AxesBus;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::sync::axes::{AxesDriver, Commands};

use crate::{Actuator, arm};

pub(super) struct BusActuator<const N: usize> {
    pub(super) driver: AxesDriver<N>,
    pub(super) profile: AxesBus,
}

impl<const N: usize> BusActuator<N> {
    /// A fault knows only a node's id, which another bus may have too.
    fn culprit(&self) -> Option<String> {
        let node = match self.driver.fault()? {
            Fault::Axis(fault) => Some(fault.node()),
            Fault::Drives(fault) if let Source::Axis { node, .. } = fault.origin => Some(node),
            _ => None,
        };
        let axis = self.profile.axes.iter().find(|axis| Some(axis.node) == node);
        let place = axis.map(|axis| format!(", at the axis `{}`", axis.name)).unwrap_or_default();
        Some(format!("the fault was on the bus `{}`{place}", self.profile.name))
    }
}

impl<const N: usize> Actuator for BusActuator<N> {
    type Command = Commands<N>;

    fn watchdog(&self) -> Option<Duration> {
        Some(self.profile.can.watchdog)
    }

    fn stand_by(&mut self, job: &mut Job) -> Result<bool, Fault> {
        self.driver.drive(job, None).map(|()| false)
    }

    fn drive(&mut self, job: &mut Job, commands: Commands<N>) -> Result<(), Fault> {
        self.driver.drive(job, Some(&commands))
    }

    fn brake(&mut self, job: &mut Job) -> bool {
        self.driver.brake(job)
    }

    /// A drive that has not confirmed by the master's timeout is left to its watchdog, which needs time too.
    fn braking_time(&self) -> Duration {
        self.driver.master().stop_timeout() + 2 * self.profile.can.watchdog
    }

    fn warnings(&self) -> Vec<String> {
        self.culprit().into_iter().chain(arm::warnings(self.driver.master(), "axes.NAME")).collect()
    }
}
