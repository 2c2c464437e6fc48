//! The built-in missions, a folder for each. They use only what the runtime offers to anyone.

mod crossing;
mod live_line;
pub(crate) mod recover;
mod riding;
mod snake;
pub(crate) mod spacer;
mod state_file;
mod survey;

pub(crate) use self::crossing::Crossing;
pub(crate) use self::live_line::LiveLine;
pub(crate) use self::snake::Snake;
pub(crate) use self::spacer::Spacer;
pub(crate) use self::survey::Survey;
