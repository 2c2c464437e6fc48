//! Other drives and faster buses, simulated within the process.

use super::*;

#[test]
fn sync_can_be_faster_than_the_papers() {
    for bus in ["can.sync_period_ms=10", "can.sync_period_ms=5 --set can.bit_rate=1000000"] {
        assert_installed(&fly(&format!("--fault frame-loss@0 --set {bus}")), bus);
    }
    Desk::new().assert_refused("run --set can.sync_period_ms=5", "104% of the 5 ms between SYNCs");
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
