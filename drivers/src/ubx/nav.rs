//! NAV-PVT, NAV-DOP and NAV-RELPOSNED, in metres and degrees.

use std::time::Duration;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::{Frame, utc};

const NAV: u8 = 0x01;
const DOP: u8 = 0x04;
const PVT: u8 = 0x07;
const RELPOSNED: u8 = 0x3C;

/// How far the carrier phase is resolved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Carrier {
    /// No RTK: good to metres.
    #[default]
    None = 0,
    /// RTK float: good to decimetres.
    Float = 1,
    /// RTK fixed: good to a centimetre or two.
    Fixed = 2,
}

impl Carrier {
    fn from_bits(bits: u32) -> Self {
        [Self::None, Self::Float, Self::Fixed, Self::None][bits as usize & 3]
    }
}

/// A message that we decode.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Message {
    /// Position, velocity and time.
    Pvt(NavPvt),
    /// The line from the base's antenna to this receiver's.
    RelPosNed(NavRelPosNed),
    /// Dilution of precision.
    Dop(NavDop),
}

impl Message {
    pub(super) const MAX_PAYLOAD: usize = 92;

    /// `None` for any other message, and for a length or version that we do not know.
    pub fn decode(frame: Frame) -> Option<Self> {
        let fields = Fields(frame.payload);
        match (frame.class, frame.id, frame.payload.len(), frame.payload.first()) {
            // The u-blox 7 sends it without the last eight bytes.
            (NAV, PVT, 84 | 92, _) => Some(Self::Pvt(NavPvt::read(fields))),
            (NAV, RELPOSNED, 40, Some(0)) => Some(Self::RelPosNed(NavRelPosNed::read_v0(fields))),
            (NAV, RELPOSNED, 64, Some(1)) => Some(Self::RelPosNed(NavRelPosNed::read_v1(fields))),
            (NAV, DOP, 18, _) => Some(Self::Dop(NavDop::read(fields))),
            _ => None,
        }
    }

    /// The frame in which a ZED-F9P would send it. Fields that we do not decode are zero.
    pub fn encode(&self) -> ArrayVec<u8, 100> {
        self.encode_at(None)
    }

    /// Likewise, from a receiver that may know the time since 1970 in UTC. Only NAV-PVT carries it.
    pub fn encode_at(&self, utc: Option<Duration>) -> ArrayVec<u8, 100> {
        let mut payload = [0; Self::MAX_PAYLOAD];
        let mut put = |at: usize, bytes: &[u8]| payload[at..][..bytes.len()].copy_from_slice(bytes);
        let (id, length) = match self {
            Self::Pvt(pvt) => {
                pvt.write(&mut put);
                utc.into_iter().for_each(|time| utc::write(time, &mut put));
                (PVT, 92)
            }
            Self::RelPosNed(baseline) => {
                baseline.write(&mut put);
                (RELPOSNED, 64)
            }
            Self::Dop(dop) => {
                dop.write(&mut put);
                (DOP, 18)
            }
        };
        Frame { class: NAV, id, payload: &payload[..length] }.bytes().collect()
    }
}

/// UBX-NAV-PVT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NavPvt {
    /// GPS time of week. Messages of one epoch share it.
    pub itow_ms: u32,
    /// 0 none, 2 two-dimensional, 3 three-dimensional, 4 with dead reckoning.
    pub fix_type: u8,
    /// The fix is within the receiver's own limits, and the position is not marked invalid.
    pub fix_ok: bool,
    /// The state of RTK.
    pub carrier: Carrier,
    /// Satellites in the solution.
    pub satellites: u8,
    /// On WGS 84.
    pub latitude_deg: f64,
    /// On WGS 84.
    pub longitude_deg: f64,
    /// Above the ellipsoid.
    pub height_m: f64,
    /// Above mean sea level.
    pub height_msl_m: f64,
    /// The receiver's own estimate.
    pub horizontal_accuracy_m: f64,
    /// The receiver's own estimate.
    pub vertical_accuracy_m: f64,
    /// Over the ground.
    pub speed_m_s: f64,
    /// Dilution of precision of the position.
    pub pdop: f64,
}

impl NavPvt {
    /// The state of RTK that counts: none, unless the position is valid, three-dimensional and from satellites alone.
    pub fn valid_carrier(&self) -> Carrier {
        if self.fix_type == 3 && self.fix_ok { self.carrier } else { Carrier::None }
    }

    /// Whether [that](Self::valid_carrier) is RTK fixed.
    pub fn is_rtk_fixed(&self) -> bool {
        self.valid_carrier() == Carrier::Fixed
    }

    fn read(fields: Fields) -> Self {
        Self {
            itow_ms: fields.u32(0),
            fix_type: fields.0[20],
            fix_ok: fields.0[21] & 1 == 1 && fields.0[78] & 1 == 0,
            carrier: Carrier::from_bits(u32::from(fields.0[21]) >> 6),
            satellites: fields.0[23],
            longitude_deg: fields.signed(24) / 1e7,
            latitude_deg: fields.signed(28) / 1e7,
            height_m: fields.signed(32) / 1e3,
            height_msl_m: fields.signed(36) / 1e3,
            horizontal_accuracy_m: f64::from(fields.u32(40)) / 1e3,
            vertical_accuracy_m: f64::from(fields.u32(44)) / 1e3,
            speed_m_s: fields.signed(60) / 1e3,
            pdop: fields.hundredths(76),
        }
    }

    fn write(&self, put: &mut impl FnMut(usize, &[u8])) {
        put(0, &self.itow_ms.to_le_bytes());
        put(20, &[self.fix_type, u8::from(self.fix_ok) | (self.carrier as u8) << 6, 0, self.satellites]);
        put(24, &rounded(self.longitude_deg * 1e7));
        put(28, &rounded(self.latitude_deg * 1e7));
        put(32, &rounded(self.height_m * 1e3));
        put(36, &rounded(self.height_msl_m * 1e3));
        put(40, &rounded(self.horizontal_accuracy_m * 1e3));
        put(44, &rounded(self.vertical_accuracy_m * 1e3));
        put(60, &rounded(self.speed_m_s * 1e3));
        put(76, &rounded(self.pdop * 1e2)[..2]);
    }
}

/// UBX-NAV-DOP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NavDop {
    /// GPS time of week. Messages of one epoch share it.
    pub itow_ms: u32,
    /// Horizontal.
    pub hdop: f64,
    /// Vertical.
    pub vdop: f64,
}

impl NavDop {
    fn read(fields: Fields) -> Self {
        Self { itow_ms: fields.u32(0), vdop: fields.hundredths(10), hdop: fields.hundredths(12) }
    }

    fn write(&self, put: &mut impl FnMut(usize, &[u8])) {
        put(0, &self.itow_ms.to_le_bytes());
        put(10, &rounded(self.vdop * 1e2)[..2]);
        put(12, &rounded(self.hdop * 1e2)[..2]);
    }
}

/// UBX-NAV-RELPOSNED.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NavRelPosNed {
    /// 0 from a NEO-M8P, which gives no length or heading, and 1 from a ZED-F9P.
    pub version: u8,
    /// GPS time of week. Messages of one epoch share it.
    pub itow_ms: u32,
    /// North, east and down from the base's antenna.
    pub ned_m: [f64; 3],
    /// The distance between the antennas.
    pub length_m: f64,
    /// From the base to this receiver, clockwise from north. Use [`heading`](Self::heading), which checks it.
    pub heading_deg: f64,
    /// The receiver's own estimate.
    pub heading_accuracy_deg: f64,
    /// The flags word as sent.
    pub flags: u32,
}

/// Why a heading does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum HeadingFault {
    #[error("the heading receiver has no valid solution")]
    Invalid,
    #[error("the heading is not RTK fixed")]
    NotFixed,
    #[error("the heading is taken against a static base, not the other antenna")]
    StaticBase,
    #[error("the heading receiver has missed data of the moving base")]
    BaseMissed,
    #[error("the antennas appear {measured_mm} mm apart, which is not their spacing")]
    WrongLength { measured_mm: u32 },
}

impl NavRelPosNed {
    /// `gnssFixOK`, `relPosValid` and `relPosHeadingValid`.
    pub const VALID: u32 = 1 | 1 << 2 | 1 << 8;
    /// Where the two bits of [`Carrier`] start.
    pub const CARRIER_SHIFT: u32 = 3;
    /// `isMoving`.
    pub const MOVING_BASE: u32 = 1 << 5;
    /// `refPosMiss` and `refObsMiss`.
    pub const BASE_MISSED: u32 = 1 << 6 | 1 << 7;

    /// The state of RTK.
    pub fn carrier(&self) -> Carrier {
        Carrier::from_bits(self.flags >> Self::CARRIER_SHIFT)
    }

    /// The heading in degrees, if it is RTK fixed against a moving base that lies `spacing_m` away.
    ///
    /// The receiver's own "heading valid" flag proves nothing: it is also set without RTK.
    pub fn heading(&self, spacing_m: f64, tolerance_m: f64) -> Result<f64, HeadingFault> {
        if self.version == 0 || self.flags & Self::VALID != Self::VALID {
            Err(HeadingFault::Invalid)
        } else if self.flags & Self::MOVING_BASE == 0 {
            Err(HeadingFault::StaticBase)
        } else if self.flags & Self::BASE_MISSED != 0 {
            Err(HeadingFault::BaseMissed)
        } else if self.carrier() != Carrier::Fixed {
            Err(HeadingFault::NotFixed)
        } else if (self.length_m - spacing_m).abs() <= tolerance_m {
            Ok(self.heading_deg)
        } else {
            Err(HeadingFault::WrongLength { measured_mm: (self.length_m * 1e3).round() as u32 })
        }
    }

    fn read_v0(fields: Fields) -> Self {
        let ned_m = [0, 1, 2].map(|axis| fields.metres(8 + 4 * axis, 20 + axis));
        Self { itow_ms: fields.u32(4), ned_m, flags: fields.u32(36), ..Self::default() }
    }

    fn read_v1(fields: Fields) -> Self {
        let [north, east, down, length_m] = [0, 1, 2, 3].map(|part| fields.metres(8 + 4 * part, 32 + part));
        Self {
            version: 1,
            itow_ms: fields.u32(4),
            ned_m: [north, east, down],
            length_m,
            heading_deg: fields.signed(24) / 1e5,
            heading_accuracy_deg: f64::from(fields.u32(52)) / 1e5,
            flags: fields.u32(60),
        }
    }

    fn write(&self, put: &mut impl FnMut(usize, &[u8])) {
        put(0, &[1]);
        put(4, &self.itow_ms.to_le_bytes());
        for (part, metres) in self.ned_m.into_iter().chain([self.length_m]).enumerate() {
            let tenths_of_mm = (metres * 1e4).round() as i32;
            put(8 + 4 * part, &(tenths_of_mm / 100).to_le_bytes());
            put(32 + part, &((tenths_of_mm % 100) as i8).to_le_bytes());
        }
        put(24, &rounded(self.heading_deg * 1e5));
        put(52, &rounded(self.heading_accuracy_deg * 1e5));
        put(60, &self.flags.to_le_bytes());
    }
}

/// A payload whose length has been checked.
#[derive(Clone, Copy)]
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn u32(self, at: usize) -> u32 {
        u32::from_le_bytes([0, 1, 2, 3].map(|byte| self.0[at + byte]))
    }

    fn signed(self, at: usize) -> f64 {
        self.u32(at).cast_signed().into()
    }

    fn hundredths(self, at: usize) -> f64 {
        f64::from(u16::from_le_bytes([self.0[at], self.0[at + 1]])) / 1e2
    }

    /// Whole centimetres, and elsewhere the rest in tenths of a millimetre.
    fn metres(self, coarse_at: usize, fine_at: usize) -> f64 {
        (self.signed(coarse_at) * 100.0 + f64::from(self.0[fine_at].cast_signed())) / 1e4
    }
}

fn rounded(value: f64) -> [u8; 4] {
    (value.round() as i32).to_le_bytes()
}
