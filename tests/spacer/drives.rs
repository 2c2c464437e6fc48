//! Other drives and faster buses, simulated within the process.

use super::*;

#[test]
fn sync_can_be_faster_than_the_papers() {
    for bus in ["can.sync_period_ms=10", "can.sync_period_ms=2 --set can.bit_rate=1000000"] {
        assert_installed(&fly(&format!("--fault frame-loss@0 --set {bus}")), bus);
    }
    Desk::new().assert_refused("run --set can.sync_period_ms=3", "113% of the 3 ms between SYNCs");
}

#[test]
#[ignore = "needs ../shared"]
fn the_mission_is_completed_with_each_vendors_file() {
    for (name, mode, notice) in [
        ("lwa4p/upstream/Schunk_0_63.dcf", 7, "overrode 0x60C2"),
        ("lwa4p/paper-rig/Schunk_0_63.dcf", 7, "ignored [6040sub0]"),
        ("lwa4p/Schunk-scanned.eds", 7, "overrode 0x1401, 0x1A00"),
        ("eds/Elmo.dcf", 8, "assumed 0x6502"),
        ("eds/ElmoSimplIQ.dcf", 7, "overrode 0x1017"),
        ("eds/e35.eds", 8, "gets its values for 0x6065"),
    ] {
        let desk = Desk::with("drive.dcf", std::fs::read(format!("{SHARED}/data/devices/{name}")).unwrap());
        for seed in 1..=3 {
            let ran = desk.run(&format!("run --virtual-time --json --dcf drive.dcf --seed {seed}"));
            let result: Value = serde_json::from_str(&ran.out).unwrap();
            assert_installed(&result, name);
            assert!(result["truth"]["drive_mode"] == mode && ran.err.contains(notice), "{name}: {ran:?}");
        }
    }
}

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/sim/tests/canopen/files");

fn device_file(name: &str) -> String {
    std::fs::read_to_string(format!("{FILES}/{name}")).unwrap()
}

#[test]
fn one_bus_mixes_drives_with_their_own_files_and_limits() {
    let profile = "[drives.4]\ndcf = 'coasts.eds'\nmax_speed = 0.4\n[drives.6]\ndcf = 'leftovers.dcf'\nholding_brake = true";
    let desk = Desk::with("rig.toml", profile);
    for name in ["coasts.eds", "leftovers.dcf"] {
        std::fs::write(desk.path(name), device_file(name)).unwrap();
    }
    let ran = desk.run("run --virtual-time --config rig.toml");
    let said = ran.out + &ran.err;
    assert_eq!(ran.status, Some(0), "{said}");
    for line in [
        "Device file of node 6: the drive gets its values for 0x607C:00.",
        "Device file of node 6: left out 0x60B0",
        "node 4: left powered, holding in Quick stop active",
    ] {
        assert!(said.contains(line), "{line}: {said}");
    }
    let check = desk.run("check --config rig.toml").out;
    assert!(check.contains("node 4: at least 4.000 a second squared, so within 0.0200"), "{check}");
}

#[test]
fn the_keys_of_a_drive_are_checked_where_they_stand() {
    for (profile, cause) in [
        ("[drives.9]\nendless = true", "rig.toml:2: `drives.9.endless`: `arm.nodes` has no node 9"),
        (
            "[drives.3]\nendless = true\nencoder = 'optical'",
            "rig.toml:3: `drives.3.encoder`: unknown variant",
        ),
        ("[drives.3]\ntolerated_emcy = [0x12345]", "`drives.3.tolerated_emcy`"),
        ("[drives.3]\nbrakes = true", "unknown key `drives.3.brakes`"),
        ("[drives]\nquick_stop_deceleration = 1", "at least as hard as a move does, 1.5"),
        ("can.home = true\ndrives.encoder = 'incremental'", "needs a `homing_method` for node 3"),
    ] {
        Desk::with("rig.toml", profile).assert_refused("check --config rig.toml", cause);
    }
}

#[test]
fn an_incremental_encoder_is_homed_only_when_that_is_asked_for_and_never_by_a_recovery() {
    let homing = "[6098]\nDataType=2\nAccessType=rw\n";
    let desk = Desk::with(
        "drive.eds",
        device_file("plain.eds").replace("DefaultValue=128", "DefaultValue=160") + homing,
    );
    let keys =
        "--virtual-time --dcf drive.eds --set drives.5.encoder=incremental --set drives.homing_method=17";
    for command in ["run", "recover --set can.home=true"] {
        let ran = desk.run(&format!("{command} {keys} --json"));
        assert!(
            ran.status == Some(1) && ran.out.contains("joint 3 (node 5): has an incremental encoder"),
            "{ran:?}"
        );
    }
    assert_installed(&desk.json(&format!("run {keys} --set can.home=true")), "homed");
}

#[test]
fn check_knows_a_narrow_window_and_a_slow_slcan_line() {
    let check = Desk::with("drive.eds", device_file("narrow-window.eds")).run("check --dcf drive.eds");
    assert!(check.out.contains("(0x6065) is only 256 counts"), "{check:?}");
    let check = Desk::new().run("check --set can.port=./adapter --set can.sync_period_ms=10");
    assert!(check.status == Some(1) && check.out.contains("needs 115% of 115200 baud"), "{check:?}");
}

#[test]
fn a_bad_device_file_is_refused_with_its_line_in_any_encoding() {
    let text = "\u{FEFF}[6065]\r\nDataType=7\r\nAccessType=rw\r\nParameterValue=wide\r\n";
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        Desk::with("drive.dcf", bytes)
            .assert_refused("run --dcf drive.dcf", "drive.dcf: line 4: ParameterValue is `wide`");
    }
    Desk::new().assert_refused("run --dcf none.dcf", "none.dcf: cannot read the device file");
}

#[test]
fn protocol_1_comes_with_a_warning() {
    let ran = Desk::new().run("run --virtual-time --set bolts.protocol=1 --fault bus-off@0");
    assert!(ran.err.contains("a bolt motor keeps turning"), "{ran:?}");
}
