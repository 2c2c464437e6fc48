use hotstick_recording::{CanStamps, ErrorKind, Format, Place, ReadOptions, limits};
use serde_json::json;

use crate::{assert_warns, read_bytes, read_with, refusal, save, stamps};

#[test]
fn every_style_of_candump_gives_the_same_frame() {
    for line in [
        "(1700000000.500000) can0 181#0A0B",
        "(1700000000.5) can0 181#0a0b R\r",
        " (1700000000.500000000)  can0  181   [2]  0A 0B",
        " (2023-11-14 22:13:20.500000)  can0  RX - -  181   [2]  0A 0B   '..'",
        "\x1b[1m\x1b[31m (1700000000.500000)\u{a0} can0\x1b[0m  181   [2]  0A 0B",
        "$ candump -ta can0\n^C (1700000000.500000)  can0  181   [2]  0A 0B",
    ] {
        let (seen, summary) = read_bytes(format!("{line}\n"));
        assert_eq!(
            (stamps(&seen), summary.format),
            (vec![1_700_000_000_500_000_000], Format::Candump),
            "{line}"
        );
        assert_eq!((&seen[0].value["id"], &seen[0].value["data"]), (&json!("181"), &json!("0A0B")));
    }
}

#[test]
fn remote_error_and_fd_frames_are_told_apart() {
    let log = "can0 703#R1\ncan0 703 [1] remote request\ncan0 20000040#0000000000000000\n\
               can0 00000123##1000102030405060708090A0B\ncan0 123 [12] 00 01 02 03 04 05 06 07 08 09 0A 0B\n";
    let (seen, _) = read_bytes(log);
    let flags = |name: &str| seen.iter().map(|frame| frame.value[name] == true).collect::<Vec<_>>();
    assert_eq!(flags("remote"), [true, true, false, false, false]);
    assert_eq!(flags("error"), [false, false, true, false, false]);
    assert_eq!(flags("fd"), [false, false, false, true, true]);
    assert_eq!(flags("extended"), [false, false, false, true, false]);
    assert_eq!(seen[2].value["meaning"], "the CAN controller went bus-off");
}

#[test]
fn canopen_frames_are_put_into_words() {
    let (seen, _) = read_bytes("can0 088#1081110000000000\ncan0 18FECA80#00\n");
    assert!(seen[0].value["meaning"].as_str().unwrap().contains("CAN overrun"));
    assert!(seen[1].value["meaning"].is_null());
}

#[test]
fn small_stamps_are_not_guessed_silently() {
    let file = save("(0.000) can0 080#\n(0.025) can0 080#\n(0.025) can0 080#\n");
    let mut options = ReadOptions::default();
    assert_warns(&read_with(&file.path, &options).unwrap().1, "--can-stamps delta");
    for (meaning, last) in [(CanStamps::Elapsed, 25_000_000), (CanStamps::Delta, 50_000_000)] {
        options.can_stamps = Some(meaning);
        let (seen, summary) = read_with(&file.path, &options).unwrap();
        assert_eq!((stamps(&seen), summary.warnings.len()), (vec![0, 25_000_000, last], 0));
    }
}

#[test]
fn a_log_without_stamps_gets_them_only_from_a_stated_rate() {
    let file = save("can0 080 [0]\ncan0 080 [0]\n");
    let mut options = ReadOptions::default();
    assert_eq!(read_with(&file.path, &options).unwrap().1.start_ns, None);
    options.message_rate = Some(40.0);
    assert_eq!(stamps(&read_with(&file.path, &options).unwrap().0), [0, 25_000_000]);
}

#[test]
fn a_cut_anywhere_in_the_last_line_is_noticed() {
    let trc = ";$FILEVERSION=1.1\n";
    for (head, line) in [
        ("", "(1700000000.1) can0 181#0A0B0C"),
        ("", "can0  181  [3]  0A 0B 0C"),
        (trc, "1) 4.5 Rx 0181 3 0A 0B 0C"),
    ] {
        assert!(read_bytes(format!("{head}{line}\n{line}")).1.complete);
        for length in 1..line.len() {
            let (seen, summary) = read_bytes(format!("{head}{line}\n{}", &line[..length]));
            assert_eq!((seen.len(), summary.complete), (1, false), "{}", &line[..length]);
        }
    }
}

#[test]
fn a_broken_frame_is_an_error_at_its_line() {
    for bad in [
        "(1.0) can0 181#0A0",
        "(x) can0 181#",
        "(1.0) can0 981#",
        "can0 181 [2] 0A",
        "can0 181#000102030405060708",
    ] {
        assert_eq!(refusal(format!("can0 080#\n{bad}\n")).place(), Place::Line(2), "{bad}");
    }
    let error = refusal(format!("can0 080#\n{}", "a".repeat(limits::LINE_BYTES + 1)));
    assert_eq!((error.kind(), error.place()), (ErrorKind::PastLimit, Place::Line(2)));
}

#[test]
fn every_version_of_trc_gives_the_same_frame() {
    for (version, line) in [
        ("1.1", "1) 1.5 Rx 0181 2 0A 0B"),
        ("1.2", "1) 1.500 1 Rx 0181 2 0A 0B"),
        ("1.3", "1) 1.500 1 Rx 0181 - 2 0A 0B"),
        ("2.0\n;$COLUMNS=N,O,T,I,d,l,D", "1 1.500 DT 0181 Rx 2 0A 0B\n2 1.600 ST Rx 00 00 00 08"),
        ("2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D", "1 1.500 DT 1 0181 Rx - 2 0A 0B"),
    ] {
        let (seen, summary) = read_bytes(format!(";$FILEVERSION={version}\n;$STARTTIME=25569.5\n{line}\n"));
        assert_eq!((stamps(&seen), summary.format), (vec![43_200_001_500_000], Format::Trc), "{version}");
        assert_eq!((&seen[0].value["id"], &seen[0].value["data"]), (&json!("181"), &json!("0A0B")));
    }
}
