//! Our master and our simulated drive, each against PyPI's `canopen` over python-can's SLCAN.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;
use std::{fs, iter, thread};

use hotstick_drivers::can::{CanEvent, CanPort};
use hotstick_drivers::canopen::cia402::Mode;
use hotstick_drivers::canopen::eds::DeviceFile;
use hotstick_drivers::canopen::{AxisConfig, Master, MasterConfig, Phase};
use hotstick_sim::canopen::{DeviceModel, Network, NetworkConfig};

use crate::bench::ms;
use crate::other_drives::VENDOR_FILES;

fn schunk_dcf() -> (String, DeviceFile) {
    let path = format!("{VENDOR_FILES}lwa4p/upstream/Schunk_0_63.dcf");
    let file = DeviceFile::parse(&fs::read_to_string(&path).unwrap()).unwrap();
    (path, file)
}

pub(crate) struct Peer(pub(crate) Child);

impl Peer {
    pub(crate) fn start(script: &str, arguments: &[&str]) -> Self {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/canopen").join(script);
        let mut python = Command::new("python3");
        Self(python.arg(script).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap())
    }

    /// Lets it be the master of `network`, until it has ended well.
    pub(crate) fn drive(mut self, network: &mut Network, port: &mut CanPort) {
        let (start, mut now) = (Instant::now(), ms(0));
        while self.0.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < ms(240_000), "the peer hangs");
            // Under emulation the simulator is slower than the clock, and would never catch up.
            now = start.elapsed().min(now + ms(5));
            while let Some(CanEvent::Frame(frame)) = port.read() {
                network.send(now, frame);
            }
            network.advance(now);
            while let Some(CanEvent::Frame(frame)) = network.poll() {
                port.write(&frame);
            }
            thread::sleep(ms(1));
        }
        assert!(self.0.wait().unwrap().success());
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs ../shared and PyPI's canopen"]
fn pythons_master_enables_and_moves_our_drive() {
    let (dcf, file) = schunk_dcf();
    let mut network = Network::new(&NetworkConfig {
        model: DeviceModel::from_file(&file),
        ..NetworkConfig::lwa_4p(&[0.5], 1)
    });
    let (mut port, adapter) = CanPort::pseudo_adapter().unwrap();
    Peer::start("python_master.py", &[adapter.to_str().unwrap(), &dcf]).drive(&mut network, &mut port);
    let axis = network.axes().next().unwrap();
    assert!((axis.position - 0.5 - 5f64.to_radians()).abs() < 1e-4 && axis.mode == 7, "{axis:?}");
}

#[test]
#[ignore = "needs ../shared and PyPI's canopen"]
fn our_master_configures_moves_and_stops_pythons_node() {
    let (dcf, file) = schunk_dcf();
    let axis = AxisConfig { parameters: file.parameters(3), ..AxisConfig::rotary(3) };
    // Python may be slow to answer, and slower to start.
    let slow = ms(5000);
    let config = MasterConfig {
        watchdog: slow,
        reply_timeout: ms(500),
        stop_timeout: slow,
        following_lag: ms(3000),
        ..MasterConfig::new(vec![axis])
    };
    let tick = config.tick;
    let mut master = Master::new(config).unwrap();
    let (mut port, adapter) = CanPort::pseudo_adapter().unwrap();
    let mut peer = Peer::start("python_node.py", &[adapter.to_str().unwrap(), &dcf]);

    master.start(ms(0));
    master.enable();
    let goal = 12.5f64.to_radians();
    for now in (0..24_000).map(|count| count * tick) {
        master.receive(now, iter::from_fn(|| port.read()));
        master.set_setpoints(now, &[goal]);
        if master.feedback().all(|axis| (axis.position - goal).abs() < 1e-6) {
            master.stop(now);
        }
        master.transmit(now, |frame| port.write(&frame));
        if master.phase() == Phase::Stopped {
            break;
        }
        thread::sleep(tick);
    }
    assert_eq!(
        (master.phase(), master.first_fault(), master.unconfirmed().count()),
        (Phase::Stopped, None, 0)
    );
    let drive = master.drives().next().unwrap();
    assert_eq!(
        (drive.name.as_str(), drive.mode),
        ("a drive written in Python", Some(Mode::InterpolatedPosition))
    );

    // At the end of its input the peer checks what it was told.
    drop(peer.0.stdin.take());
    assert!(peer.0.wait().unwrap().success());
}
