//! Any text is read or refused, and a drive built from what is read can be started without a panic.
#![no_main]

use std::time::Duration;

use hotstick_drivers::canopen::eds::DeviceFile;
use hotstick_drivers::canopen::{AxisConfig, Master, MasterConfig, Phase};
use hotstick_sim::canopen::{DeviceModel, Network, NetworkConfig};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(file) = DeviceFile::parse(text) else { return };
    assert!(file.notes().iter().all(|note| !note.is_empty()));
    let axis = AxisConfig { parameters: file.parameters(3), ..AxisConfig::rotary(3) };
    let mut master = Master::new(MasterConfig::new(vec![axis])).unwrap();
    let model = DeviceModel::from_file(&file);
    let mut network = Network::new(&NetworkConfig { model, ..NetworkConfig::lwa_4p(&[0.0], 1) });
    master.start(Duration::ZERO);
    master.enable();
    for now in (0..300).map(|tick| tick * Duration::from_millis(5)) {
        network.advance(now);
        master.receive(now, std::iter::from_fn(|| network.poll()));
        master.transmit(now, |frame| network.send(now, frame));
        if master.phase() == Phase::Stopped {
            break;
        }
    }
});
