//! Cyclic velocity and torque against PyPI's `canopen`, in both directions, with a maker's dictionary.

use std::io::{BufRead, BufReader};
use std::time::Instant;
use std::{env, fs, iter, thread};

use hotstick_drivers::can::{CanEvent, CanPort, Frame};
use hotstick_drivers::canopen::cia402::Control;
use hotstick_drivers::canopen::eds::DeviceFile;
use hotstick_drivers::canopen::{AxisConfig, DriveOptions, Master, MasterConfig, Phase, Service};
use hotstick_sim::canopen::{DeviceModel, Dynamics, Network, NetworkConfig};

use crate::bench::ms;
use crate::other_drives::VENDOR_FILES;
use crate::peers::Peer;

/// Node 1 is in velocity and node 2 in torque.
const SETPOINTS: [f64; 2] = [0.5, -0.15];
const RATED_TORQUE: f64 = 0.6;

fn eds() -> String {
    format!("{VENDOR_FILES}eds/e35.eds")
}

/// How many frames the nodes owe for `frame`.
fn answers_to(frame: &Frame, are_started: &mut bool) -> usize {
    match Service::of(frame) {
        Some(Service::SdoRequest(_)) => 1,
        Some(Service::Sync) if *are_started => 4,
        Some(Service::Nmt) => {
            *are_started |= frame.data()[0] == 1;
            0
        }
        _ => 0,
    }
}

fn our_master_runs_pythons_drives(port: &mut CanPort, name: &str) {
    let options = [Control::Velocity, Control::Torque].map(|control| {
        let mut options = DriveOptions::for_speed(0.1);
        (options.control, options.reports_velocity) = (control, true);
        (options.rated_torque, options.max_torque) = (Some(RATED_TORQUE), Some(RATED_TORQUE / 2.0));
        options.inputs.push("0x6078/i16".parse().unwrap());
        options
    });
    let config = MasterConfig {
        reply_timeout: ms(500),
        ..MasterConfig::new(vec![AxisConfig::rotary(1), AxisConfig::rotary(2)])
    };
    let (tick, mut master) = (config.tick, Master::with_options(config, &options).unwrap());
    let mut peer = Peer::start("python_cyclic.py", &["drives", name, &eds()]);
    BufReader::new(peer.0.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    // An adapter passes nothing on until it has read the command that opens it.
    thread::sleep(ms(100));
    while port.read().is_some() {}

    master.start(ms(0));
    master.enable();
    let (mut events, mut are_started, mut has_arrived) = (Vec::new(), false, false);
    for now in (0..6000).map(|count| count * tick) {
        master.receive(now, events.drain(..));
        master.set_setpoints(now, &SETPOINTS);
        let [first, second] = [0, 1].map(|axis| master.feedback().nth(axis).unwrap());
        if (first.velocity - 0.5).abs() < 1e-4
            && (second.effort + 0.15).abs() < 1e-9
            && second.inputs[0] == -500.0
        {
            has_arrived = true;
            master.stop(now);
        }
        let mut owed = 0;
        master.transmit(now, |frame| {
            owed += answers_to(&frame, &mut are_started);
            port.write(&frame);
        });
        if master.phase() == Phase::Stopped {
            break;
        }
        // The master's time waits for Python, which is slow under emulation.
        let (start, is_answer) = (
            Instant::now(),
            |event: &&CanEvent| matches!(event, CanEvent::Frame(frame) if frame.id() < 0x700),
        );
        while events.is_empty() && start.elapsed() < tick || events.iter().filter(is_answer).count() < owed {
            assert!(
                start.elapsed() < ms(60_000),
                "in {:?} the peer owes {owed} answers: {events:?}",
                master.phase()
            );
            thread::sleep(ms(1));
            events.extend(iter::from_fn(|| port.read()));
        }
    }
    assert_eq!((master.first_fault(), master.unconfirmed().count(), has_arrived), (None, 0, true));
    // At the end of its input the peer checks what it was told.
    drop(peer.0.stdin.take());
    assert!(peer.0.wait().unwrap().success());
}

fn pythons_master_runs_our_drives(port: &mut CanPort, name: &str) {
    let file = DeviceFile::parse(&fs::read_to_string(eds()).unwrap()).unwrap();
    let mut config =
        NetworkConfig { model: DeviceModel::from_file(&file), ..NetworkConfig::lwa_4p(&[0.0; 2], 1) };
    (config.drives[0].node, config.drives[1].node, config.transmit_queue) = (1, 2, 1024);
    let (mut network, mut dynamics) = (Network::new(&config), Dynamics::new(0.005, RATED_TORQUE));
    (dynamics.friction, dynamics.damping) = (0.05, 0.1);
    (0..2).for_each(|axis| network.set_dynamics(axis, dynamics));
    Peer::start("python_cyclic.py", &["master", name, &eds()]).drive(&mut network, port);
    let truth: Vec<_> = network.axes().map(|axis| (axis.mode, (1e3 * axis.velocity).round())).collect();
    assert_eq!(truth, [(9, 500.0), (10, -1000.0)]);
}

#[test]
#[ignore = "needs ../shared and PyPI's canopen"]
fn both_modes_agree_with_python_over_slcan() {
    for check in [our_master_runs_pythons_drives, pythons_master_runs_our_drives] {
        let (mut port, adapter) = CanPort::pseudo_adapter().unwrap();
        check(&mut port, adapter.to_str().unwrap());
    }
}

#[test]
#[ignore = "needs ../shared/bin/rt-vm and PyPI's canopen"]
fn both_modes_agree_with_python_over_socketcan() {
    // The test runs itself again inside the virtual machine.
    if env::var_os("INSIDE_RT_VM").is_none() {
        let mut vm =
            std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/bin/rt-vm"));
        vm.args(["env", "INSIDE_RT_VM=1"]).arg(env::current_exe().unwrap());
        vm.args(["--ignored", "--exact", "cyclic_peers::both_modes_agree_with_python_over_socketcan"]);
        return assert!(vm.status().unwrap().success());
    }
    for check in [our_master_runs_pythons_drives, pythons_master_runs_our_drives] {
        check(&mut CanPort::open("vcan0", 500_000, 0).unwrap(), "vcan0");
    }
}
