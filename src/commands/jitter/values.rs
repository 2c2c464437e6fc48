//! The values of flags, read as cyclictest reads them. Blanks are trimmed: rteval passes `-h 3500` as one word.

use std::ops::RangeInclusive;
use std::time::Duration;

use hotstick_executive::Spin;
use hotstick_executive::host::{control_cores, parse_cores};

/// In order, and never empty.
#[derive(Clone)]
pub(super) struct Cores(pub(super) Vec<usize>);

pub(super) fn whole(range: RangeInclusive<u64>) -> impl Fn(&str) -> Result<u64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a whole number from {} to {}", range.start(), range.end()))
    }
}

/// The isolated ones too, in order.
pub(super) fn all_cores() -> Vec<usize> {
    let mut cores = control_cores();
    cores.sort_unstable();
    cores
}

/// As in numa(3): `!` takes all but those listed, and `+` counts among the usable ones.
pub(super) fn cores(text: &str) -> Result<Cores, &'static str> {
    fn read(text: &str) -> Option<Vec<usize>> {
        if let Some(rest) = text.strip_prefix('!') {
            let left_out = read(rest)?;
            Some(all_cores().into_iter().filter(|core| !left_out.contains(core)).collect())
        } else if let Some(rest) = text.strip_prefix('+') {
            let all = all_cores();
            parse_cores(rest)?.into_iter().map(|place| all.get(place).copied()).collect()
        } else if text == "all" {
            Some(all_cores())
        } else {
            parse_cores(text).filter(|cores| !cores.is_empty())
        }
    }
    let is_plain = text.matches('!').count() <= 1;
    match is_plain.then(|| read(text.trim())).flatten() {
        None => Err("expected cores such as 1, 0,2-3 or !0"),
        Some(cores) if cores.is_empty() => Err("that leaves no core"),
        Some(cores) => Ok(Cores(cores)),
    }
}

pub(super) fn duration(text: &str) -> Result<Duration, &'static str> {
    const UNITS: [(&str, f64); 5] = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("", 1.0)];
    let text = text.trim().to_ascii_lowercase();
    let in_unit = |(suffix, unit): (&str, f64)| Some(text.strip_suffix(suffix)?.parse::<f64>().ok()? * unit);
    (UNITS.into_iter().find_map(in_unit))
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a time such as 30, 10m, 2h or 1d")
}

pub(super) fn micros(text: &str) -> Result<Duration, &'static str> {
    let nanos = text.trim().parse::<f64>().ok().map(|micros| (1e3 * micros).round());
    let nanos = nanos.filter(|nanos| (0.0..1e18).contains(nanos));
    nanos.map(|nanos| Duration::from_nanos(nanos as u64)).ok_or("expected microseconds, such as 100 or 2.5")
}

pub(super) fn spin(text: &str) -> Result<Spin, &'static str> {
    match text.trim().parse() {
        _ if text.trim() == "auto" => Ok(Spin::Auto),
        Ok(0) => Ok(Spin::Off),
        Ok(micros) => Ok(Spin::Fixed(Duration::from_micros(micros))),
        Err(_) => Err("expected whole microseconds, or `auto`"),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Policy {
    Other,
    Batch,
    Idle,
    Fifo,
    RoundRobin,
}

pub(super) fn policy(text: &str) -> Result<Policy, &'static str> {
    match text.trim().to_ascii_lowercase().as_str() {
        "other" | "normal" => Ok(Policy::Other),
        "batch" => Ok(Policy::Batch),
        "idle" => Ok(Policy::Idle),
        "fifo" => Ok(Policy::Fifo),
        "rr" => Ok(Policy::RoundRobin),
        _ => Err("expected other, normal, batch, idle, fifo or rr"),
    }
}

/// rteval passes an empty word in place of a flag that it does not need.
pub(super) fn blank(text: &str) -> Result<(), &'static str> {
    if text.trim().is_empty() { Ok(()) } else { Err("`jitter` takes only flags; see --help") }
}
