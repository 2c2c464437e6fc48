//! The makers' files that a profile names, and what the user is told about them.

use std::path::Path;

use anyhow::Context;
use hotstick_drivers::canopen::eds::{DeviceFile, MAX_FILE_LEN, Parameter};
use hotstick_drivers::canopen::object;
use hotstick_rt_config::{Can, Common, Drive, Encoder, read_text};
use hotstick_sim::canopen::{DeviceModel, NetworkConfig};

/// The file of `can.dcf`, and those of `drives.NODE.dcf`.
pub struct DeviceFiles {
    shared: Option<DeviceFile>,
    /// By axis.
    own: Vec<Option<DeviceFile>>,
}

impl DeviceFiles {
    /// Reads them all. An error names the file.
    pub fn read(common: &Common) -> anyhow::Result<Self> {
        Self::of_bus(&common.can, &common.drives)
    }

    pub(crate) fn of_bus(can: &Can, drives: &[Drive]) -> anyhow::Result<Self> {
        let own = drives.iter().map(|drive| drive.dcf.as_deref().map(read).transpose());
        Ok(Self { shared: can.dcf.as_deref().map(read).transpose()?, own: own.collect::<Result<_, _>>()? })
    }

    /// The file that holds for the drive at `axis`.
    pub fn of(&self, axis: usize) -> Option<&DeviceFile> {
        self.own(axis).or(self.shared.as_ref())
    }

    fn own(&self, axis: usize) -> Option<&DeviceFile> {
        self.own.get(axis)?.as_ref()
    }

    /// What the master writes to the drive of `axis`.
    pub(crate) fn parameters(&self, axis: usize, node: u8) -> Vec<Parameter> {
        match self.own(axis) {
            Some(file) => file.own_parameters(node),
            None => self.shared.iter().flat_map(|file| file.parameters(node)).collect(),
        }
    }

    /// Simulated drives at `positions`, with the profile's node ids, units and bit rate.
    pub fn network(&self, common: &Common, positions: &[f64], seed: u64) -> NetworkConfig {
        let mut config = NetworkConfig::lwa_4p(positions, seed);
        (config.bit_rate, config.model) = (common.can.bit_rate, self.models(common));
        for (axis, (drive, &node)) in config.drives.iter_mut().zip(&common.arm.nodes).enumerate() {
            drive.node = node;
            drive.mechanics.counts_per_unit = common.arm.counts_per_unit(axis);
        }
        config
    }

    /// Each drive as its file and its keys describe it. Without a file it is a joint of the LWA 4P.
    fn models(&self, common: &Common) -> DeviceModel {
        let drives = common.arm.nodes.iter().zip(&common.drives).enumerate();
        drives.fold(DeviceModel::lwa_4p(), |models, (axis, (&node, drive))| {
            let is_incremental = drive.encoder == Encoder::Incremental;
            let built_in = if is_incremental { DeviceModel::incremental_lwa_4p } else { DeviceModel::lwa_4p };
            let mut model = self.of(axis).map_or_else(built_in, DeviceModel::from_file);
            model.habits.brake_delay = drive.brake_delay;
            model.habits.incremental_encoder = is_incremental;
            models.with_node(node, model)
        })
    }

    /// What is written from each file and what is not, a line each.
    pub(super) fn notices(&self, common: &Common, is_simulated: bool) -> Vec<String> {
        self.notices_for(&common.arm.nodes, is_simulated, |file, axis| narrow_window(file, common, axis))
    }

    /// The same for any bus. `warning` may add a line about an axis's file.
    pub(crate) fn notices_for(
        &self,
        nodes: &[u8],
        is_simulated: bool,
        warning: impl Fn(&DeviceFile, usize) -> Option<String>,
    ) -> Vec<String> {
        let (own, sharing): (Vec<_>, Vec<_>) = (0..nodes.len()).partition(|&axis| self.own(axis).is_some());
        let mut notices = Vec::new();
        for axes in [sharing.as_slice()].into_iter().chain(own.chunks(1)) {
            let Some((&axis, file)) = axes.first().and_then(|axis| Some((axis, self.of(*axis)?))) else {
                continue;
            };
            let (title, whom, notes) = match self.own(axis) {
                Some(_) => (format!("Device file of node {}", nodes[axis]), "the drive", file.own_notes()),
                None if own.is_empty() => ("Device file".to_owned(), "each drive", file.notes()),
                None => ("Device file".to_owned(), "each drive without its own", file.notes()),
            };
            let written: Vec<_> =
                self.parameters(axis, nodes[axis]).iter().map(|each| each.address.to_string()).collect();
            let mut lines = vec![match written.len() {
                0 => "has no value for the master to write".to_owned(),
                _ => format!("{whom} gets its values for {}", written.join(", ")),
            }];
            lines.extend(notes);
            lines.extend(axes.iter().find_map(|&axis| warning(file, axis)));
            if is_simulated {
                lines.extend_from_slice(DeviceModel::from_file(file).assumptions());
            }
            notices.extend(lines.iter().map(|line| format!("{title}: {line}.")));
        }
        notices
    }
}

fn read(path: &Path) -> anyhow::Result<DeviceFile> {
    let text = read_text(path, "device file", MAX_FILE_LEN >> 20)?;
    DeviceFile::parse(&text).with_context(|| path.display().to_string())
}

/// A drive measures its own following error without allowing for its lag, as the master does.
fn narrow_window(file: &DeviceFile, common: &Common, axis: usize) -> Option<String> {
    let counts =
        file.number(object::FOLLOWING_ERROR_WINDOW).filter(|counts| !matches!(*counts, 0 | u32::MAX))?;
    let window = f64::from(counts) / common.arm.counts_per_unit(axis).abs();
    let lag_s = window / common.max_speed(axis);
    (lag_s < common.can.following_lag.as_secs_f64()).then(|| {
        format!(
            "the following error window (0x6065) is only {counts} counts, so node {} will fault if it runs \
             {:.0} ms behind at top speed; widen the window, or lower the speed",
            common.arm.nodes[axis],
            lag_s * 1e3
        )
    })
}
