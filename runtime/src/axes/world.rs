//! Simulated drives for a profile's `[axes]`.

use hotstick_sim::axes::{Axes, AxesRig, BusEnd};
use hotstick_sim::canopen::DeviceModel;
use hotstick_sim::faults::Victim;

use super::setup::Setup;
use crate::arm::{DRIVE_FAULTS, SERVED_QUEUE};
use crate::{Result, Simulation, notice};

impl Simulation {
    /// Every axis of the profile, for a rig of your own. `--fault` can strike them and their buses, if the rig hands
    /// each fault on; but beside an arm, the faults of joints are the arm's.
    pub fn axes(&mut self) -> Result<Axes> {
        let mut axes = Axes::new(self.spread(), self.seed());
        for bus in self.profile().axes()? {
            let setup = Setup::new(self.profile(), bus)?;
            let Setup { bus, files, options, .. } = &setup;
            let model = |(index, options): (usize, &hotstick_drivers::canopen::DriveOptions)| {
                let mapped = options.inputs.iter().chain(&options.outputs).copied();
                let built_in = || mapped.fold(DeviceModel::servo(), DeviceModel::with_variable);
                files.of(index).map_or_else(built_in, DeviceModel::from_file)
            };
            let mut end = BusEnd::new(self.can(&bus.name, &bus.can)?);
            if self.is_served() {
                // There is no graph in this process to say these things.
                setup.notices().into_iter().for_each(notice);
                end.transmit_queue = Some(SERVED_QUEUE);
            } else {
                end.port_delay = self.profile().timing()?.tasks[&bus.name].deadline;
            }
            axes.add_bus(bus, options.iter().enumerate().map(model).collect(), end);
        }
        if !self.profile().has_arm() {
            self.offer_faults(DRIVE_FAULTS);
            self.name_targets(Victim::Joint, axes.records().iter().map(|axis| &axis.name));
        }
        Ok(axes)
    }

    /// The world of a mission that declares none: its axes, if it has any.
    pub(crate) fn install_axes(&mut self) -> Result<()> {
        if self.profile().axes()?.is_empty() {
            return Ok(());
        }
        let axes = self.axes()?;
        self.install(|faults| Ok(AxesRig::new(axes, faults)))
    }
}
