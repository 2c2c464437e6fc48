//! The date and time in NAV-PVT, as time since 1970 without leap seconds.

use std::time::Duration;

const DAY_S: u64 = 86_400;
/// `validDate`, `validTime` and `fullyResolved`.
const VALID: u8 = 0b111;
/// A later year is no receiver's, and the bound keeps the loops over years short.
const LAST_YEAR: u16 = 2200;

/// The days of each month of `year`.
fn months(year: u16) -> [u64; 12] {
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

fn days_in(year: u16) -> u64 {
    months(year).iter().sum()
}

/// `None` until the receiver is sure of it.
pub(super) fn read(payload: &[u8]) -> Option<Duration> {
    let [low, high, month, day, hour, minute, second, valid, _, _, _, _, nanos @ ..] =
        *payload.get(4..)?.first_chunk::<16>()?;
    let year = u16::from_le_bytes([low, high]);
    if valid & VALID != VALID || !(1970..=LAST_YEAR).contains(&year) {
        return None;
    }
    let before_month: u64 = months(year).get(..usize::from(month).checked_sub(1)?)?.iter().sum();
    let days = (1970..year).map(days_in).sum::<u64>() + before_month + u64::from(day).checked_sub(1)?;
    let seconds = days * DAY_S + (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
    // The seconds are rounded, so the rest may be negative.
    (seconds * 1_000_000_000).checked_add_signed(i32::from_le_bytes(nanos).into()).map(Duration::from_nanos)
}

pub(super) fn write(utc: Duration, put: &mut impl FnMut(usize, &[u8])) {
    let (mut days, seconds) = (utc.as_secs() / DAY_S, utc.as_secs() % DAY_S);
    let mut is_over = |length: u64| days.checked_sub(length).map(|left| days = left).is_some();
    let year = (1970..LAST_YEAR).find(|&year| !is_over(days_in(year))).unwrap_or(LAST_YEAR);
    let month = months(year).into_iter().take_while(|&length| is_over(length)).count() as u64;
    put(4, &year.to_le_bytes());
    put(6, &[month + 1, days + 1, seconds / 3600, seconds / 60 % 60, seconds % 60].map(|field| field as u8));
    put(11, &[VALID]);
    put(16, &utc.subsec_nanos().to_le_bytes());
}
