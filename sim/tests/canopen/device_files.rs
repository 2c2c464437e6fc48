//! What is made of each kind of device file, and of the drive that it describes.

use hotstick_drivers::canopen::eds::{DeviceFile, Parameter};
use hotstick_drivers::canopen::{Phase, Watchdogs};
use hotstick_sim::canopen::DeviceModel;

use crate::bench::{Setup, ms, variable};

fn indices(parameters: Vec<Parameter>) -> Vec<u16> {
    parameters.iter().map(|parameter| parameter.address.index).collect()
}

#[test]
fn only_what_a_file_means_to_be_written_is_written_and_the_rest_is_listed() {
    let table: [(&str, &[u16], &str); 4] = [
        (include_str!("files/refuse-write.dcf"), &[0x2101], "left out 0x2100: the file's ObjFlags"),
        (
            include_str!("files/node-id-names.dcf"),
            &[0x2400],
            "overrode 0x2301:01, 0x2301:02, 0x2302, 0x2303, 0x2304: node ids",
        ),
        (include_str!("files/download-file.dcf"), &[], "left out 0x2200: the value is in a DownloadFile"),
        (
            include_str!("files/leftovers.dcf"),
            &[],
            "left out 0x60B0, 0x60C4:06, 0x60FE:01, 0x60FF: a live command",
        ),
    ];
    for (text, written, note) in table {
        let file = DeviceFile::parse(text).unwrap();
        assert_eq!(indices(file.parameters(3)), written);
        assert!(file.notes().iter().any(|line| line.starts_with(note)), "{:?}", file.notes());
        Setup::from_file(text).standing().assert_enabled_in_place();
    }
    let export = DeviceFile::parse(include_str!("files/leftovers.dcf")).unwrap();
    assert_eq!(indices(export.own_parameters(3)), [0x607C]);
}

#[test]
fn a_name_that_only_contains_a_bus_word_is_written() {
    for (name, is_written) in [
        ("Scan rate", true),
        ("DC bus voltage", true),
        ("CANopenNodeAddress", false),
        ("can_bit_timing", false),
    ] {
        let text = format!("[2000]\nParameterName={name}\nDataType=5\nAccessType=rw\nParameterValue=1\n");
        assert_eq!(DeviceFile::parse(&text).unwrap().parameters(3).len(), usize::from(is_written), "{name}");
    }
}

#[test]
fn drives_with_few_or_implied_pdos_run() {
    let short_tpdo = Setup::PLAIN.replace("[1A00sub2]", "[1A01sub1]")
        + &variable("1A01sub0", 5, "rw", 0)
        + &variable("1801sub1", 7, "rw", 0x8000_0000)
        + &variable("1801sub2", 5, "rw", 255);
    for text in [
        Setup::PLAIN,
        include_str!("files/compact-pdo.eds"),
        include_str!("files/short-rpdo.eds"),
        &short_tpdo,
    ] {
        let mut bench = Setup::from_file(text).moving();
        assert!(bench.network.axes().all(|axis| axis.mode == 8 && axis.velocity > 0.3));
        bench.master.stop(bench.now);
        bench.run_until(Phase::Stopped);
        assert_eq!(bench.master.unconfirmed().count(), 0);
    }
}

#[test]
fn second_pdos_count_towards_the_load() {
    let mut setup = Setup::from_file(include_str!("files/short-rpdo.eds"));
    (setup.master.sync_period, setup.master.tick) = (ms(4), ms(1));
    assert!(setup.bench().failure().contains("two PDOs each way, and then the busiest cycle takes 103%"));
}

#[test]
fn a_drive_that_cannot_be_used_is_refused_for_its_true_reason() {
    let one_short_rpdo = Setup::PLAIN.replace("[1600sub2]", "[2000]");
    for (text, cause) in [
        (include_str!("files/no-cyclic-mode.eds"), "0x6502 lists 0x25"),
        (include_str!("files/modes-read-back.dcf"), "0x6502 lists 0x25"),
        (include_str!("files/buffered-mode-7.eds"), "takes no usable mode"),
        (include_str!("files/modes-unknown.eds"), "takes no usable mode"),
        (include_str!("files/no-6502.eds"), "it has no 0x6502, and took neither 8 nor 7"),
        (include_str!("files/no-rpdo.eds"), "refused 0x1400:01"),
        (include_str!("files/no-reaction.eds"), "has no watchdog: 0x6007 is fixed"),
        (&one_short_rpdo, "refused 0x1600:02"),
    ] {
        let reason = Setup::from_file(text).bench().failure();
        assert!(reason.contains(cause), "{reason}");
    }
    let unknown =
        DeviceModel::from_file(&DeviceFile::parse(include_str!("files/modes-unknown.eds")).unwrap());
    assert!(unknown.assumptions()[0].contains("not known from this file"));
}

#[test]
fn a_drive_that_ignores_a_lost_heartbeat_does_not_count_as_guarded() {
    let mut setup = Setup::from_file(include_str!("files/no-reaction.eds"));
    setup.master.accept_no_watchdog = true;
    assert!(setup.moving().master.drives().all(|drive| drive.watchdogs == Watchdogs::default()));
}

#[test]
fn a_narrow_following_window_is_known_before_anything_is_enabled() {
    let mut bench = Setup::from_file(include_str!("files/narrow-window.eds")).bench();
    bench.run_until(Phase::Standby);
    assert!(bench.master.drives().all(|drive| drive.following_window == Some(256)));
}

#[test]
fn one_bus_mixes_makers_and_each_must_be_what_its_file_says() {
    let made_by = |vendor| {
        DeviceFile::parse(&(Setup::PLAIN.to_owned() + &variable("1018sub1", 7, "ro", vendor))).unwrap()
    };
    let mixed = |expected: DeviceFile| {
        let mut setup = Setup::lwa_4p();
        setup.network.model = setup.network.model.with_node(4, DeviceModel::from_file(&made_by(0x9A)));
        setup.options[1].identity = expected.identity();
        setup
    };
    assert!(mixed(made_by(0x9A)).moving().network.axes().map(|axis| axis.mode).eq([7, 8, 7, 7, 7, 7]));
    let reason = mixed(made_by(0xFB)).bench().failure();
    assert!(reason.starts_with("joint 2") && reason.ends_with("is 0x9A, and the file has 0xFB"), "{reason}");
}
