use hotstick_drivers::ubx::{Message, NavPvt, NavRelPosNed};

use crate::{assert_warns, read_bytes, stamps};

fn stream() -> Vec<u8> {
    let position = Message::Pvt(NavPvt { itow_ms: 1000, latitude_deg: 45.5, ..NavPvt::default() });
    let flags = NavRelPosNed::VALID | 2 << NavRelPosNed::CARRIER_SHIFT;
    let heading =
        Message::RelPosNed(NavRelPosNed { itow_ms: 1100, heading_deg: 270.0, flags, ..Default::default() });
    [&b"noise \xB5\x62 $GPTXT,hi*62\r\n"[..], &position.encode(), &heading.encode()].concat()
}

#[test]
fn frames_are_found_among_sentences_and_noise() {
    let (seen, summary) = read_bytes(stream());
    assert_eq!(stamps(&seen), [1_000_000_000, 1_100_000_000]);
    assert_eq!((seen[0].stream.as_str(), seen[0].value["latitude_deg"].as_f64()), ("NAV-PVT", Some(45.5)));
    assert_eq!((summary.passed_over["NMEA GPTXT"], summary.complete), (1, true));
}

#[test]
fn a_heading_against_a_static_base_says_that_it_is_none() {
    let (seen, _) = read_bytes(stream());
    assert!(seen[1].value["heading_fault"].as_str().unwrap().contains("static base"));
}

#[test]
fn a_cut_frame_is_noticed() {
    let bytes = stream();
    for missing in 1..72 {
        let (seen, summary) = read_bytes(&bytes[..bytes.len() - missing]);
        assert_eq!((seen.len(), summary.complete), (1, false));
        assert_warns(&summary, &format!("byte {}", bytes.len() - 72));
    }
}
