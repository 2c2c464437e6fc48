//! The serial parsers, on other people's bytes and on seeded garbage.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use hotstick_drivers::dynamixel::{self, Packet, Protocol};
use hotstick_drivers::ubx::{self, Carrier, HeadingFault, Message, NavPvt, NavRelPosNed};
use hotstick_drivers::{lpms, sbus};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

fn shared(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(path)
}

/// Random bytes, and pieces of a real frame, which are far better at fooling a parser.
fn garbage(rng: &mut Pcg64Mcg, frame: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for _ in 0..rng.random_range(0..20) {
        bytes.extend(&frame[..rng.random_range(0..frame.len())]);
        bytes.extend((0..rng.random_range(0..6)).map(|_| rng.random::<u8>()));
    }
    bytes
}

/// After any garbage, cut into any pieces, `count` must find nearly all of the frames that follow.
fn assert_resynchronises<D>(frame: &[u8], new: impl Fn() -> D, count: impl Fn(&mut D, &[u8]) -> usize) {
    const COPIES: usize = 30;
    let mut lost_in_all = 0;
    for seed in 0..500 {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let stream = [garbage(&mut rng, frame), frame.repeat(COPIES)].concat();
        let mut decoder = new();
        let found: usize =
            stream.chunks(rng.random_range(1..70)).map(|piece| count(&mut decoder, piece)).sum();
        // Garbage passes an 8-bit checksum now and then, and takes the frames that it spans with it.
        assert!(found >= COPIES / 2, "seed {seed}: {found}");
        lost_in_all += COPIES.saturating_sub(found);
    }
    assert!(lost_in_all <= 20, "{lost_in_all}");
}

#[test]
fn lpbus_resynchronises() {
    let frame =
        lpms::Frame { id: 1, command: lpms::Command::SENSOR_DATA, data: b":\r\n:\x01\0\x09\0\x10\0\r\n" };
    assert_resynchronises(&frame.encode().unwrap(), lpms::Decoder::default, |decoder, mut input| {
        std::iter::from_fn(|| decoder.decode(&mut input).map(|found| usize::from(found == frame))).sum()
    });
}

#[test]
fn both_dynamixel_protocols_resynchronise() {
    for protocol in [Protocol::V1, Protocol::V2] {
        let packet = Packet::status(protocol, 6, 0, &[0xFF, 0xFF, 0xFD, 0, 0xFF, 0xFF, 1, 8]).unwrap();
        let new = || dynamixel::Decoder::new(protocol);
        assert_resynchronises(&packet.encode(protocol), new, |decoder, mut input| {
            std::iter::from_fn(|| decoder.decode(&mut input)).filter(|found| *found == packet).count()
        });
    }
}

#[test]
fn ubx_resynchronises() {
    let message = Message::Pvt(NavPvt { itow_ms: 0x0701_62B5, latitude_deg: -56.25, ..NavPvt::default() });
    assert_resynchronises(&message.encode(), ubx::Decoder::default, |decoder, mut input| {
        std::iter::from_fn(|| decoder.decode(&mut input)).filter(|found| *found == message).count()
    });
}

#[test]
fn sbus_resynchronises_at_the_first_gap() {
    for seed in 0..500 {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let pulses: [u16; sbus::CHANNELS] = std::array::from_fn(|_| rng.random_range(1000..=2000));
        let frame = sbus::encode(pulses.map(|pulse| sbus::Scaling::Since45.count(pulse)));
        let mut receiver = sbus::Receiver::new(sbus::Scaling::Since45, Duration::ZERO);
        receiver.receive(Duration::ZERO, &garbage(&mut rng, &frame));
        receiver.gap();
        receiver.receive(Duration::ZERO, &frame.repeat(3));
        assert_eq!(
            std::array::from_fn(|channel| receiver.pulse_us(Duration::ZERO, channel)),
            pulses.map(Some)
        );
    }
}

#[test]
fn any_dynamixel_packet_survives_stuffing() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let longest = [0xFF, 0xFF, 0xFD].into_iter().cycle().take(dynamixel::MAX_PARAMETERS).collect();
    let random = (0..2000).map(|_| -> Vec<u8> {
        let length = rng.random_range(0..=dynamixel::MAX_PARAMETERS);
        (0..length).map(|_| [0xFF, 0xFF, 0xFD, 0][rng.random_range(0..4)]).collect()
    });
    for parameters in random.chain([longest]) {
        let packet = Packet::new(1, dynamixel::instruction::WRITE, [&parameters[..]]).unwrap();
        for protocol in [Protocol::V1, Protocol::V2] {
            let bytes = packet.encode(protocol);
            assert_eq!(dynamixel::Decoder::new(protocol).decode(&mut &bytes[..]).as_ref(), Some(&packet));
        }
    }
}

#[test]
fn a_heading_counts_only_when_fixed_to_a_moving_base_at_the_right_length() {
    let heading = |flags, length_m| {
        let ned_m = [-0.1234, 0.9876, 0.0];
        let sent =
            NavRelPosNed { version: 1, ned_m, length_m, heading_deg: 97.125, flags, ..Default::default() };
        let received = ubx::Decoder::default().decode(&mut &Message::RelPosNed(sent).encode()[..]);
        assert_eq!(received, Some(Message::RelPosNed(sent)));
        sent.heading(1.0, 0.05)
    };
    assert_eq!(heading(0x137, 1.01), Ok(97.125));
    assert_eq!(heading(0x137, 1.2), Err(HeadingFault::WrongLength { measured_mm: 1200 }));
    assert_eq!(heading(0x12F, 1.0), Err(HeadingFault::NotFixed));
    assert_eq!(heading(0x117, 1.0), Err(HeadingFault::StaticBase));
    assert_eq!(heading(0x1B7, 1.0), Err(HeadingFault::BaseMissed));
    assert_eq!(heading(0x037, 1.0), Err(HeadingFault::Invalid));
}

fn hex(text: &Value) -> Vec<u8> {
    text.as_str().unwrap_or("").split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn packets(protocol: Protocol, bytes: &[u8]) -> Vec<Packet> {
    let (mut decoder, mut input) = (dynamixel::Decoder::new(protocol), bytes);
    let packets: Vec<_> = std::iter::from_fn(|| decoder.decode(&mut input)).collect();
    let encoded: Vec<u8> = packets.iter().flat_map(|packet| packet.encode(protocol)).collect();
    assert!(packets.is_empty() || encoded == bytes);
    packets
}

#[test]
#[ignore = "reads ../shared/data/devices"]
fn dynamixel_packets_decode_as_in_the_vendors_sdk() {
    let vectors: Value =
        serde_json::from_slice(&fs::read(shared("devices/dynamixel-packets.json")).unwrap()).unwrap();
    let exchanges = vectors["packets"].as_array().unwrap();
    assert_eq!(exchanges.len(), 23);
    for exchange in exchanges {
        let protocol = if exchange["protocol"] == 1 { Protocol::V1 } else { Protocol::V2 };
        let (name, expected) = (&exchange["name"], &exchange["sdk_result"]);
        assert_eq!(packets(protocol, &hex(&exchange["request"])).len(), 1, "{name}");
        let replies = packets(protocol, &hex(&exchange["reply"]));
        assert_eq!(replies.is_empty(), exchange["reply"].is_null() || expected["comm"] != 0, "{name}");
        for (index, reply) in replies.iter().enumerate() {
            let (error, data) = reply.as_status(protocol).unwrap();
            assert_eq!(u64::from(error), expected["error"].as_u64().unwrap_or(0), "{name}");
            if let Some(value) =
                expected["value_unsigned"].as_u64().or(expected["values_unsigned"][index].as_u64())
            {
                assert_eq!(data, &value.to_le_bytes()[..data.len()], "{name}");
            }
            assert!(expected["data"].is_null() || data == hex(&expected["data"]), "{name}");
        }
    }
}

/// The first three and the last of a log's messages, against pyubx2's values, and its count of each carrier state.
fn assert_messages<const N: usize>(expected: &Value, messages: &[(Carrier, [(&str, f64); N])]) {
    assert_eq!(messages.len() as u64, expected["count"].as_u64().unwrap_or(0));
    let Some(last) = messages.last() else { return };
    let first = messages.iter().zip(expected["first"].as_array().unwrap());
    for ((_, fields), expected) in first.chain([(last, &expected["last"])]) {
        for (name, value) in fields {
            // Version 0 of RELPOSNED lacks some fields.
            assert!((value - expected[name].as_f64().unwrap_or(0.0)).abs() < 1e-8, "{name}: {value}");
        }
    }
    for carrier in [Carrier::None, Carrier::Float, Carrier::Fixed] {
        let count = messages.iter().filter(|(found, _)| *found == carrier).count() as u64;
        assert_eq!(count, expected["carrSoln_counts"][(carrier as u8).to_string()].as_u64().unwrap_or(0));
    }
}

fn pvt_fields(pvt: &NavPvt) -> [(&'static str, f64); 12] {
    [
        ("iTOW", pvt.itow_ms.into()),
        ("fixType", pvt.fix_type.into()),
        ("gnssFixOk", pvt.fix_ok.into()),
        ("numSV", pvt.satellites.into()),
        ("lat", pvt.latitude_deg),
        ("lon", pvt.longitude_deg),
        ("height", pvt.height_m * 1e3),
        ("hMSL", pvt.height_msl_m * 1e3),
        ("hAcc", pvt.horizontal_accuracy_m * 1e3),
        ("vAcc", pvt.vertical_accuracy_m * 1e3),
        ("gSpeed", pvt.speed_m_s * 1e3),
        ("pDOP", pvt.pdop),
    ]
}

fn baseline_fields(baseline: &NavRelPosNed) -> [(&'static str, f64); 9] {
    [
        ("version", baseline.version.into()),
        ("iTOW", baseline.itow_ms.into()),
        ("relPosN", baseline.ned_m[0] * 1e2),
        ("relPosE", baseline.ned_m[1] * 1e2),
        ("relPosD", baseline.ned_m[2] * 1e2),
        ("relPosLength", baseline.length_m * 1e2),
        ("relPosHeading", baseline.heading_deg),
        ("accHeading", baseline.heading_accuracy_deg),
        ("raw_flags", baseline.flags.into()),
    ]
}

#[test]
#[ignore = "reads ../shared/data/logs/ubx"]
fn real_gnss_logs_decode_as_in_pyubx2_and_give_no_heading() {
    let mut logs = 0;
    for entry in fs::read_dir(shared("logs/ubx")).unwrap() {
        let path = entry.unwrap().path();
        let Some(log) = path.to_str().unwrap().strip_suffix(".expected.json") else { continue };
        let expected: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        let bytes = fs::read(log).unwrap();
        let (mut decoder, mut input) = (ubx::Decoder::default(), &bytes[..]);
        let (mut positions, mut baselines) = (Vec::new(), Vec::new());
        while let Some(message) = decoder.decode(&mut input) {
            if let Message::Pvt(pvt) = message {
                positions.push((pvt.carrier, pvt_fields(&pvt)));
            } else if let Message::RelPosNed(baseline) = message {
                // Even with the length taken on trust: every base in these logs is static.
                assert!(baseline.heading(baseline.length_m, 1.0).is_err(), "{log}");
                baselines.push((baseline.carrier(), baseline_fields(&baseline)));
            }
        }
        assert_messages(&expected["NAV-PVT"], &positions);
        assert_messages(&expected["NAV-RELPOSNED"], &baselines);
        logs += 1;
    }
    assert_eq!(logs, 7);
}
