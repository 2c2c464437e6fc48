use std::fs;

use hotstick_recording::{ErrorKind, Format, Place, limits};
use mcap::Compression::{Lz4, Zstd};

use crate::writers::{Entry, mcap, mcap_of, ros1, sqlite};
use crate::{Seen, assert_warns, read, read_bytes, refusal, save};

/// Out of order within chunks and across them. The numbers give the right order, ties included.
const SHUFFLED: [&[Entry]; 3] =
    [&[(30, 4), (10, 1), (30, 5)], &[(5, 0), (30, 6), (50, 8)], &[(20, 3), (10, 2), (40, 7)]];
const IN_ORDER: [&[Entry]; 3] =
    [&[(0, 0), (1, 1), (2, 2)], &[(3, 3), (4, 4), (5, 5)], &[(6, 6), (7, 7), (8, 8)]];

fn numbers(seen: &[Seen]) -> Vec<i64> {
    seen.iter().map(|message| message.value["data"].as_i64().unwrap()).collect()
}

fn count_to(end: usize) -> Vec<i64> {
    (0..end as i64).collect()
}

fn every_kind(chunks: &[&[Entry]]) -> Vec<Vec<u8>> {
    let mut files = vec![
        mcap_of("int32 data", chunks, mcap::WriteOptions::new().use_chunks(false)),
        mcap_of("int32 data", chunks, mcap::WriteOptions::new().emit_summary_records(false)),
    ];
    files.extend([None, Some(Lz4), Some(Zstd)].map(|compression| mcap(chunks, compression)));
    files.extend(["none", "lz4", "bz2"].map(|compression| ros1(chunks, compression, b"")));
    files
}

#[test]
fn messages_merge_by_time_and_ties_keep_the_order_of_the_file() {
    let database = save("");
    drop(sqlite(&database.path, &SHUFFLED.concat(), "DELETE"));
    for bytes in every_kind(&SHUFFLED).into_iter().chain([fs::read(&database.path).unwrap()]) {
        let (seen, summary) = read_bytes(bytes);
        assert_eq!(numbers(&seen), count_to(9), "{}", summary.format);
        assert_eq!((summary.start_ns, summary.end_ns, summary.complete), (Some(5), Some(50), true));
    }
}

#[test]
fn a_bag_cut_anywhere_gives_its_whole_messages_and_says_so() {
    for bytes in every_kind(&IN_ORDER) {
        let mut most = 0;
        for length in (13..bytes.len()).step_by(3).chain([bytes.len() - 1]) {
            let (seen, summary) = read_bytes(&bytes[..length]);
            assert_eq!(numbers(&seen), count_to(seen.len()));
            assert!(seen.len() >= most && !summary.complete, "{} at {length}", summary.format);
            assert_warns(&summary, "whole records end at byte");
            most = seen.len();
        }
        assert_eq!(most, 9);
    }
}

#[test]
fn a_cut_within_a_plain_chunk_loses_only_the_message_that_it_goes_through() {
    for bytes in [
        ros1(&[&[(1, 0), (2, 1), (3, 0x7777_7777)]], "none", b""),
        mcap(&[&[(1, 0), (2, 1), (3, 0x7777_7777)]], None),
    ] {
        let last = bytes.windows(4).position(|word| word == [0x77; 4]).unwrap();
        assert_eq!(read_bytes(&bytes[..last + 3]).0.len(), 2);
        assert_eq!(read_bytes(&bytes[..last + 4]).0.len(), 3);
    }
}

#[test]
fn the_chunk_that_rosbag_was_writing_has_no_sizes_yet() {
    let mut bytes = ros1(&IN_ORDER, "none", b"");
    let position = |bytes: &[u8], name: &[u8]| {
        bytes.windows(name.len()).rposition(|at| at == name).unwrap() + name.len()
    };
    let (index_at, size_at) = (position(&bytes, b"index_pos="), position(&bytes, b"size="));
    let index = u64::from_le_bytes(bytes[index_at..][..8].try_into().unwrap());
    bytes[index_at..][..8].fill(0);
    bytes[size_at..][..8].fill(0);
    let (seen, summary) = read_bytes(&bytes[..index as usize]);
    assert_eq!((numbers(&seen), summary.complete), (count_to(9), false));
}

#[test]
fn junk_after_the_last_chunk_is_skipped_by_the_index_and_is_a_warning_without_it() {
    let bytes = ros1(&IN_ORDER, "lz4", &[0xAB; 100]);
    let (seen, summary) = read_bytes(&bytes);
    assert_eq!((seen.len(), summary.complete, summary.warnings.len()), (9, true, 0));

    let junk_end = bytes.windows(100).position(|at| at == [0xAB; 100]).unwrap() + 100;
    let (seen, summary) = read_bytes(&bytes[..junk_end]);
    assert_eq!(seen.len(), 9);
    assert_warns(&summary, "with 100 bytes left");
}

#[test]
fn the_zeros_that_a_power_cut_leaves_end_an_mcap() {
    let bytes = mcap(&IN_ORDER, Some(Zstd));
    let last_chunk = bytes.windows(4).rposition(|at| at == b"\x28\xB5\x2F\xFD").unwrap();
    let (seen, summary) = read_bytes([&bytes[..last_chunk + 10], &[0; 4096]].concat());
    assert_eq!((numbers(&seen), summary.complete), (count_to(6), false));
}

#[test]
fn damage_within_a_closed_file_is_an_error_at_its_chunk() {
    let mut bytes = mcap(&[&[(1, 0x7777_7777)]], None);
    let data = bytes.windows(4).position(|word| word == [0x77; 4]).unwrap();
    bytes[data] ^= 1;
    let error = refusal(bytes);
    assert!(matches!(error.place(), Place::Byte(_)) && error.to_string().contains("checksum"), "{error}");
}

#[test]
fn a_split_bag_is_one_log_and_a_missing_part_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    for (name, chunk) in ["run_9.mcap", "run_10.mcap", "run_11.mcap"].into_iter().zip(SHUFFLED) {
        fs::write(folder.path().join(name), mcap(&[chunk], None)).unwrap();
    }
    let (seen, summary) = read(folder.path());
    assert_eq!((numbers(&seen), summary.streams.len(), summary.complete), (count_to(9), 1, true));

    let metadata = folder.path().join("metadata.yaml");
    fs::write(
        &metadata,
        "rosbag2_bagfile_information:\n  relative_file_paths:\n    - run_9.mcap\n    - run_12.mcap\n",
    )
    .unwrap();
    let (seen, summary) = read(&metadata);
    assert_eq!((seen.len(), summary.complete), (9, false));
    assert_warns(&summary, "run_12.mcap");
}

#[test]
fn a_database_is_read_with_the_journal_of_a_crash_and_nothing_is_changed() {
    let (live, crashed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let _recorder = sqlite(&live.path().join("run.db3"), &IN_ORDER.concat(), "WAL");
    let names = ["run.db3", "run.db3-wal"];
    names.iter().for_each(|name| _ = fs::copy(live.path().join(name), crashed.path().join(name)).unwrap());

    let (seen, summary) = read(crashed.path());
    assert_eq!((numbers(&seen), summary.format), (count_to(9), Format::Sqlite3));
    assert_eq!(fs::read_dir(crashed.path()).unwrap().count(), names.len());
    for name in names {
        assert_eq!(fs::read(crashed.path().join(name)).unwrap(), fs::read(live.path().join(name)).unwrap());
    }
}

#[test]
fn a_cut_database_gives_the_messages_of_its_whole_pages() {
    let whole = save("");
    drop(sqlite(&whole.path, &(0..5000).map(|n| (n.into(), n)).collect::<Vec<_>>(), "DELETE"));
    let bytes = fs::read(&whole.path).unwrap();
    let (seen, summary) = read_bytes(&bytes[..bytes.len() / 2 + 100]);
    assert!((2000..2600).contains(&seen.len()) && !summary.complete, "{}", seen.len());
    assert_eq!(numbers(&seen), count_to(seen.len()));
}

#[test]
fn chunks_that_all_start_at_time_zero_are_read_again_and_not_kept() {
    let chunks: Vec<Vec<Entry>> = (0..40)
        .map(|chunk| (0..30_000).map(|n| (if n == 0 { 0 } else { chunk * 30_000 + n }, 0)).collect())
        .collect();
    let file = save(mcap(&chunks.iter().map(Vec::as_slice).collect::<Vec<_>>(), Some(Lz4)));
    let mut log = hotstick_recording::Log::open(&file.path, &Default::default()).unwrap();
    let summary = log.summarize(|_| Ok(())).unwrap();
    assert_eq!((summary.messages, summary.streams[0].backward_steps), (1_200_000, 0));
}

#[test]
fn a_chunk_or_a_type_past_the_limits_is_refused() {
    let mut bytes = ros1(&IN_ORDER, "bz2", b"");
    let size = bytes.windows(5).position(|at| at == b"size=").unwrap() + 5;
    bytes[size..][..4].copy_from_slice(&(limits::CHUNK_BYTES as u32 + 1).to_le_bytes());
    assert_eq!(refusal(bytes).kind(), ErrorKind::PastLimit);

    let nested = |levels| {
        let inner: String =
            (1..levels).map(|level| format!("L{level} a\n===\nMSG: demo/L{level}\n")).collect();
        mcap_of(&(inner + "int32 data"), &IN_ORDER, mcap::WriteOptions::new())
    };
    assert_eq!(read_bytes(nested(limits::NESTING)).0.len(), 9);
    assert_eq!(refusal(nested(limits::NESTING + 1)).kind(), ErrorKind::PastLimit);
}

#[test]
fn a_type_that_is_not_defined_is_counted_and_shown_as_bytes() {
    let (seen, summary) = read_bytes(mcap_of("other/Unknown a", &[&[(1, 2)]], mcap::WriteOptions::new()));
    assert_eq!(seen[0].value["bytes"], "0001000002000000");
    assert!(summary.streams[0].not_decoded.as_ref().unwrap().contains("other/msg/Unknown"));
}
