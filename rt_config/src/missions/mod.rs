//! The missions' own tables: a folder for each, with its built-in profile.

mod bounds;
pub mod crossing;
pub mod live_line;
pub mod riding;
pub mod snake;
pub mod spacer;
pub mod survey;

use serde::de::DeserializeOwned;

use crate::{Common, Problem};

/// A mission's own tables, followed by the common ones.
macro_rules! built_in {
    ($name:literal, $folder:literal) => {
        ($name, concat!(include_str!(concat!($folder, "/profile.toml")), include_str!("../common.toml")))
    };
}

/// Each mission's name, and the text of its profile.
pub const BUILT_IN: &[(&str, &str)] = &[
    built_in!("spacer", "spacer"),
    built_in!("live-line", "live_line"),
    built_in!("crossing", "crossing"),
    built_in!("snake", "snake"),
    built_in!("survey", "survey"),
];

/// The mission that runs when none is named.
pub const DEFAULT: &str = "spacer";

/// The name and the built-in profile of a mission, as commented TOML.
pub fn find(mission: &str) -> Result<(&'static str, &'static str), String> {
    BUILT_IN.iter().copied().find(|(name, _)| *name == mission).ok_or_else(|| {
        let names: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
        format!("there is no mission `{mission}`; choose from {}", names.join(", "))
    })
}

/// The tables that only one mission has.
pub trait MissionProfile: DeserializeOwned {
    /// Checks what the types of the fields do not.
    fn validate(&self, common: &Common) -> Result<(), Problem>;
}

/// A validated profile.
#[derive(Clone, Debug)]
pub struct Profile<M> {
    /// What every mission has.
    pub common: Common,
    /// What only this one has.
    pub mission: M,
}
