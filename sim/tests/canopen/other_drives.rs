//! Drives other than the built-in one, as device files describe them.

use std::fmt::Write;
use std::fs;

use hotstick_drivers::canopen::{MasterConfig, Phase, Watchdogs};
use hotstick_sim::canopen::{Injection, NetworkConfig};

use crate::bench::{Bench, Setup, ms};

pub(crate) const VENDOR_FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data/devices/");

const HEARTBEAT: Watchdogs = Watchdogs { heartbeat: true, guarding: false, setpoints: false };
const GUARDING: Watchdogs = Watchdogs { heartbeat: false, guarding: true, setpoints: false };

fn described_by(text: &str) -> (MasterConfig, NetworkConfig) {
    let Setup { master, network, .. } = Setup::from_file(text);
    (master, network)
}

/// A drive with only what mode 8 cannot do without, fixed COB-IDs, and the `extra` objects.
fn barest_drive(extra: &[(&str, u8, &str)]) -> (MasterConfig, NetworkConfig) {
    let needed = [
        ("1400sub1", 7, "ro\nDefaultValue=$NODEID+0x200"),
        ("1400sub2", 5, "rw"),
        ("1600sub0", 5, "rw"),
        ("1600sub1", 7, "rw"),
        ("1600sub2", 7, "rw"),
        ("1800sub1", 7, "ro\nDefaultValue=$NODEID+0x180"),
        ("1800sub2", 5, "rw"),
        ("1A00sub0", 5, "rw"),
        ("1A00sub1", 7, "rw"),
        ("1A00sub2", 7, "rw"),
        ("6040", 6, "rw\nPDOMapping=1"),
        ("6041", 6, "ro\nPDOMapping=1"),
        ("6060", 2, "rw"),
        ("6061", 2, "ro"),
        ("6064", 4, "ro\nPDOMapping=1"),
        ("607A", 4, "rw\nPDOMapping=1"),
    ];
    let mut text = String::new();
    for (name, data_type, access) in needed.iter().chain(extra) {
        writeln!(text, "[{name}]\nDataType={data_type}\nAccessType={access}").unwrap();
    }
    described_by(&text)
}

/// Moves under frame loss, then lets the master die.
fn assert_runs_and_stops_alone(configs: (MasterConfig, NetworkConfig), mode: i8, watchdogs: Watchdogs) {
    let mut bench = Bench::new(configs);
    bench.network.inject(Injection::FrameLoss(0.01));
    bench.speed = 0.1;
    bench.run_until(Phase::Operating);
    bench.run_for(ms(3000));
    bench.assert_operating();
    assert!(bench.network.axes().all(|axis| axis.mode == mode && axis.velocity > 0.0));
    assert!(bench.master.drives().all(|drive| drive.watchdogs == watchdogs));
    let died = bench.now;
    bench.stall(ms(400));
    assert!(bench.last_braking() - died < ms(160));
}

#[test]
fn a_drive_without_a_watchdog_is_refused_unless_that_is_accepted() {
    let mut bench = Bench::new(barest_drive(&[]));
    assert!(bench.failure().starts_with("joint 1 (node 3): has no watchdog"), "{}", bench.reason());
    assert!(bench.network.axes().all(|axis| !axis.enabled && axis.braking_since.is_none()));

    let (master, network) = barest_drive(&[]);
    let bench = Bench::moving((MasterConfig { accept_no_watchdog: true, ..master }, network));
    assert!(bench.network.axes().all(|axis| axis.mode == 8 && axis.velocity > 0.3));
}

#[test]
fn whichever_watchdog_a_drive_has_is_armed() {
    assert_runs_and_stops_alone(barest_drive(&[("1016sub1", 7, "rw"), ("6007", 3, "rw")]), 8, HEARTBEAT);
    let heartbeat_on = ("1017", 6, "rw\nDefaultValue=100");
    assert_runs_and_stops_alone(
        barest_drive(&[("100C", 6, "rw"), ("100D", 5, "rw"), heartbeat_on]),
        8,
        GUARDING,
    );
}

#[test]
fn another_makers_object_at_schunks_address_is_left_alone() {
    let mut bench = Bench::new(barest_drive(&[("200E", 5, "rw")]));
    assert!(bench.failure().contains("has no watchdog"));
    assert!(!bench.sent.iter().any(|(_, frame)| frame.data().starts_with(&[0x2F, 0x0E, 0x20])));
}

#[test]
fn a_long_value_is_written_in_segments_even_under_loss() {
    let label = ("2100", 9, "rw\nParameterValue=a label of more than two segments");
    let mut bench = Bench::new(barest_drive(&[("1016sub1", 7, "rw"), label]));
    bench.network.inject(Injection::FrameLoss(0.01));
    bench.run_until(Phase::Operating);
    assert!(bench.sent.iter().any(|(_, frame)| frame.id() == 0x608 && frame.data() == b"\x05ments\0\0"));
}

#[test]
fn a_drive_that_holds_after_a_quick_stop_confirms_it_and_starts_again() {
    let mut bench = Bench::moving(barest_drive(&[("1016sub1", 7, "rw"), ("605A", 3, "rw\nDefaultValue=6")]));
    bench.master.stop(bench.now);
    bench.run_until(Phase::Stopped);
    assert_eq!(bench.master.unconfirmed().count(), 0);
    bench.restart();
    bench.run_until(Phase::Operating);
}

#[test]
#[ignore = "needs ../shared"]
fn vendors_drives_run_and_stop_by_themselves() {
    let schunk = Watchdogs { setpoints: true, ..HEARTBEAT };
    for (name, mode, watchdogs) in [
        ("lwa4p/upstream/Schunk_0_63.dcf", 7, schunk),
        ("lwa4p/paper-rig/Schunk_0_63.dcf", 7, schunk),
        ("lwa4p/Schunk-scanned.eds", 7, HEARTBEAT),
        ("eds/Elmo.dcf", 8, HEARTBEAT),
        ("eds/ElmoSimplIQ.dcf", 7, HEARTBEAT),
        ("eds/e35.eds", 8, GUARDING),
    ] {
        println!("{name}");
        assert_runs_and_stops_alone(
            described_by(&fs::read_to_string(format!("{VENDOR_FILES}{name}")).unwrap()),
            mode,
            watchdogs,
        );
    }
}
