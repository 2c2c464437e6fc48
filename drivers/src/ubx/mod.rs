//! u-blox UBX: the frame, and the messages that give a moving-base pair's position and heading.

mod frame;
mod nav;
mod utc;

pub use frame::{Decoder, Frame, NotAFrame};
pub use nav::{Carrier, HeadingFault, Message, NavDop, NavPvt, NavRelPosNed};
