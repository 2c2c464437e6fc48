//! Other drives and faster buses, simulated within the process.

use std::fs;

use crate::{SHARED, assert_installed, hotstick, json, refusal, stderr};

/// The mode that the drives ran in, and the notices.
fn install(args: &[&str]) -> (i64, String) {
    let output = hotstick(&["run", "--virtual-time", "--json"]).args(args).output().unwrap();
    let result = json(&output);
    assert_installed(&result, &result["truth"]);
    (result["truth"]["drive_mode"].as_i64().unwrap(), stderr(&output))
}

#[test]
fn sync_can_be_faster_than_the_papers() {
    install(&["--set", "can.sync_period_ms=10", "--fault", "frame-loss@0"]);
    install(&["--set", "can.sync_period_ms=5", "--set", "can.bit_rate=1000000", "--fault", "frame-loss@0"]);
    let message = refusal(&["run", "--set", "can.sync_period_ms=5"]);
    assert!(message.contains("can.sync_period_ms=5") && message.contains("104%"), "{message}");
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
        for seed in ["1", "2", "3"] {
            let (found, notices) =
                install(&["--seed", seed, "--dcf", &format!("{SHARED}/data/devices/{name}")]);
            assert!(found == mode && notices.contains(notice), "{name}: mode {found}, {notices}");
        }
    }
}

#[test]
fn a_bad_device_file_is_refused_with_its_line_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("drive.dcf");
    let text = "\u{FEFF}[6065]\r\nDataType=7\r\nAccessType=rw\r\nParameterValue=wide\r\n";
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        fs::write(&path, bytes).unwrap();
        let message = refusal(&["run", "--dcf", path.to_str().unwrap()]);
        assert!(message.contains("drive.dcf: line 4: ParameterValue is `wide`"), "{message}");
    }
    assert!(refusal(&["run", "--dcf", "no-such.dcf"]).contains("no-such.dcf: cannot read the device file"));
}

#[test]
fn protocol_1_works_and_comes_with_a_warning() {
    assert!(install(&["--set", "bolts.protocol=1"]).1.contains("a bolt motor keeps turning"));
}
