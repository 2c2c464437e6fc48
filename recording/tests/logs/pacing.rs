use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use hotstick_recording::{Log, Pace, ReadError, ReadOptions, play};

use crate::save;

/// The stamp of each message in milliseconds, and the least time that had passed at its release.
fn released(seconds: &[f64], pace: Pace) -> Vec<(i64, Duration)> {
    let file = save(seconds.iter().map(|time| format!("({time}) can0 080#\n")).collect::<String>());
    let log = Log::open(&file.path, &ReadOptions::default()).unwrap();
    let (started, mut releases) = (Instant::now(), Vec::new());
    let release = |stamp: i64, _| {
        releases.push((stamp / 1_000_000, started.elapsed()));
        Ok::<_, ReadError>(())
    };
    play(log, pace, &AtomicBool::new(false), |message| Ok(message.stamp.unwrap()), release).unwrap();
    releases
}

#[test]
fn no_message_is_released_before_its_time() {
    let mut pace = Pace::default();
    pace.rate = Some(10.0);
    for (stamp_ms, at) in released(&[5.0, 5.1, 5.1, 5.5, 6.0], pace) {
        assert!(at >= Duration::from_millis(stamp_ms as u64 - 5000) / 10, "{stamp_ms} at {at:?}");
    }
}

#[test]
fn a_gap_of_years_is_cut_to_the_limit() {
    let mut pace = Pace::default();
    (pace.rate, pace.max_gap) = (Some(1.0), Some(Duration::from_millis(20)));
    assert!(released(&[0.0, 1e9], pace)[1].1 >= Duration::from_millis(20));
}

#[test]
fn start_and_duration_choose_a_part() {
    let mut pace = Pace::default();
    (pace.start, pace.duration) = (Duration::from_secs(1), Some(Duration::from_secs(2)));
    let stamps: Vec<i64> =
        released(&[7.0, 7.9, 8.0, 9.9, 10.0], pace).iter().map(|&(stamp, _)| stamp).collect();
    assert_eq!(stamps, [8000, 9900]);
}
