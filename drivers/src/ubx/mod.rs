//! u-blox UBX: the frame, and the two messages that give a moving-base pair's position and heading.

mod frame;
mod nav;

pub use frame::{Decoder, Frame, NotAFrame};
pub use nav::{Carrier, HeadingFault, Message, NavPvt, NavRelPosNed};
