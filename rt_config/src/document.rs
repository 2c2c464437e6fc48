//! A built-in profile with the user's keys over it, and where each of those was set.

use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::missions::{self, MissionProfile, Profile};
use crate::{Common, Error, Problem, Timing, drives, merge, paths, schedule, text};

const MISSION_KEY: &str = "mission";
/// The `port` of a device that is simulated among real ones.
pub const SIMULATED_PORT: &str = "sim";

/// A whole profile, not yet typed.
#[derive(Clone, Debug)]
pub struct Document {
    mission: &'static str,
    table: Table,
    built_in: Arc<Table>,
    /// Each key that the user set, and its place.
    places: Vec<(String, String)>,
}

impl Document {
    /// The profile of `mission`, or of the one that `file` names, or of the default mission.
    pub fn load(mission: Option<&str>, file: Option<&Path>) -> Result<Self, Error> {
        Self::load_among(missions::BUILT_IN, mission, file)
    }

    /// Like [`load`](Self::load), for a program's own missions: each one's name, and its whole profile
    /// from [`with_defaults`](crate::with_defaults). The first is the default.
    pub fn load_among(
        built_in: &[(&'static str, &str)],
        mission: Option<&str>,
        file: Option<&Path>,
    ) -> Result<Self, Error> {
        match file {
            Some(path) => {
                let (name, text) = (path.display().to_string(), read_profile(path)?);
                Self::from_keys(built_in, mission, &UserKeys::parse(&name, &text)?.beside(path))
            }
            None => Self::parse_among(built_in, mission, "", ""),
        }
    }

    /// Like [`load`](Self::load), from text. Errors call it `name`.
    pub fn parse(mission: Option<&str>, name: &str, text: &str) -> Result<Self, Error> {
        Self::parse_among(missions::BUILT_IN, mission, name, text)
    }

    /// Like [`load_among`](Self::load_among), from text.
    pub fn parse_among(
        built_in: &[(&'static str, &str)],
        mission: Option<&str>,
        name: &str,
        text: &str,
    ) -> Result<Self, Error> {
        Self::from_keys(built_in, mission, &UserKeys::parse(name, text)?)
    }

    fn from_keys(
        built_in: &[(&'static str, &str)],
        mission: Option<&str>,
        user: &UserKeys,
    ) -> Result<Self, Error> {
        let (wanted, place) = match (mission, user.table.get(MISSION_KEY).and_then(Value::as_str)) {
            (None, Some(named)) => (Some(named), user.place_of(&[MISSION_KEY])),
            _ => (mission.or(built_in.first().map(|(name, _)| *name)), "MISSION".to_owned()),
        };
        let (mission, defaults) = missions::find_among(built_in, wanted.unwrap_or_default())
            .map_err(|cause| Error::new(place, cause))?;
        let table = UserKeys::parse("the built-in profile", defaults)?.table;
        let mut document = Self { mission, built_in: Arc::new(table.clone()), table, places: Vec::new() };
        document.set_all(user)?;
        Ok(document)
    }

    /// Sets the keys that one more file has.
    pub fn lay_over(&mut self, file: &Path) -> Result<(), Error> {
        self.set_all(&UserKeys::parse(&file.display().to_string(), &read_profile(file)?)?.beside(file))
    }

    fn set_all(&mut self, user: &UserKeys) -> Result<(), Error> {
        let mut leaves = merge::leaves(&user.table).into_iter();
        leaves.try_for_each(|(path, value)| self.set_at(&path, value.clone(), user.place_of(&path)))
    }

    /// Sets a key to a text, whatever it looks like. Errors call it `place`.
    pub fn set_text(&mut self, key: &str, text: &str, place: &str) -> Result<(), Error> {
        self.set_at(&key.split('.').collect::<Vec<_>>(), text.into(), place.to_owned())
    }

    /// Applies a `KEY=VALUE` from the command line. Text needs no quotes.
    pub fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let place = format!("--set {assignment}");
        let (key, value) =
            assignment.split_once('=').ok_or_else(|| Error::new(&place, "write it as KEY=VALUE"))?;
        let (path, typed): (Vec<_>, _) = (key.trim().split('.').collect(), value.trim());
        // A text may look like a number: a file named 2026, or version 4.10. But "auto" stands for one.
        let takes_text =
            merge::schema(&self.table, &path).and_then(Value::as_str).is_some_and(|text| text != "auto");
        let parsed = typed.parse().ok().filter(|value: &Value| value.is_str() || !takes_text);
        self.set_at(&path, parsed.unwrap_or_else(|| typed.into()), place)
    }

    fn set_at(&mut self, path: &[&str], value: Value, place: String) -> Result<(), Error> {
        if path == [MISSION_KEY] && value.as_str() != Some(self.mission) {
            return Err(Error::new(
                place,
                format_args!("this is for mission {value}, but `{}` was asked for", self.mission),
            ));
        }
        merge::set(&mut self.table, path, value).map_err(|cause| Error::new(&place, cause))?;
        self.places.push((path.join("."), place));
        Ok(())
    }

    /// Whether `file` was laid over it, and set any key.
    pub fn has_keys_from(&self, file: &Path) -> bool {
        let name = file.display().to_string();
        self.places.iter().any(|(_, place)| place.rsplit_once(':').is_some_and(|(file, _)| file == name))
    }

    /// The mission's name.
    pub fn mission(&self) -> &'static str {
        self.mission
    }

    /// Makes the keys that the user left alone follow those that they set, and this machine's
    /// `cores`. Call it once all keys are set.
    pub fn adapt(&mut self, cores: &[usize]) {
        missions::spacer::length::adapt(self);
        schedule::adapt(self, cores);
        self.wire_simulated_hold();
        // It counts as set, so that a profile which is written for this simulation says it too.
        if let Some(count) = missions::crossing::simulated_count(self) {
            self.set_at(&["crossing", "obstacles"], count.into(), "the simulation".to_owned())
                .expect("the key is there");
        }
    }

    /// The simulated rover has the fail-safe wiring; a real one has it only if its profile says so. The key counts
    /// as set, so that a profile which is written for this simulation says it too.
    fn wire_simulated_hold(&mut self) {
        const KEY: &[&str] = &["io", "hold_when_low"];
        let is = |path: &[&str], text: &str| self.get(path).and_then(Value::as_str) == Some(text);
        if is(KEY, "auto") && is(&["can", "port"], "") {
            self.set_at(KEY, true.into(), "the simulation".to_owned()).expect("the key is there");
        }
    }

    /// For simulated devices that a master in another process will drive, after [`adapt`](Self::adapt).
    pub fn adapt_to_serving(&mut self) {
        schedule::adapt_to_serving(self);
    }

    /// Every key, as TOML that [`parse`](Self::parse) reads back.
    pub fn to_toml(&self) -> String {
        self.table.to_string()
    }

    /// The mission's name and the keys that were set, as TOML.
    pub fn changes_to_toml(&self) -> String {
        let mut changes = Table::from_iter([(MISSION_KEY.to_owned(), self.mission.into())]);
        for (path, value) in merge::leaves(&self.table) {
            if self.last_set_within(&path.join(".")).is_some() {
                merge::insert(&mut changes, &path, value.clone()).expect("it stands so in the whole table");
            }
        }
        changes.to_string()
    }

    /// Each key that was set to another value than the built-in one: its name, then that value and the built-in
    /// one as TOML. The last is empty for a key that the built-in profile lacks.
    pub fn changed_keys(&self) -> impl Iterator<Item = [String; 3]> {
        merge::leaves(&self.table).into_iter().filter_map(|(path, value)| {
            let (key, built_in) = (path.join("."), merge::get(&self.built_in, &path));
            let is_changed = built_in != Some(value) && self.last_set_within(&key).is_some();
            is_changed.then(|| [key, value.to_string(), built_in.map(Value::to_string).unwrap_or_default()])
        })
    }

    /// The typed profile, if all its values can work.
    pub fn profile<M: MissionProfile>(&self) -> Result<Profile<M>, Error> {
        let (common, mission): (_, M) = (self.common()?, self.deserialize()?);
        mission.validate(&common).map_err(|problem| self.locate(problem))?;
        Ok(Profile { common, mission })
    }

    /// The part of the profile that all missions have.
    pub fn timing(&self) -> Result<Timing, Error> {
        let timing: Timing = self.deserialize()?;
        timing.validate().map_err(|problem| self.locate(problem))?;
        Ok(timing)
    }

    /// The part of the profile that all missions with an arm have.
    pub fn common(&self) -> Result<Common, Error> {
        let mut common: Common = self.deserialize()?;
        common.validate().map_err(|problem| self.locate(problem))?;
        common.arm.tool_span = missions::spacer::length::tool_span(self)?;
        if let Some(table) = self.get(&[drives::TABLE]).and_then(Value::as_table) {
            common.drives = drives::resolve(table, &common.arm, common.can.home)
                .map_err(|problem| self.locate(problem))?;
        }
        Ok(common)
    }

    /// Puts a problem at the place where the user set one of its keys.
    pub fn locate(&self, Problem { keys, cause }: Problem) -> Error {
        let is_set = |key: &String| self.last_set_within(key).is_some();
        if !keys.iter().any(is_set)
            && let Some(key) = keys.first()
            && let Some((leader, place)) =
                schedule::leaders(key).iter().find_map(|key| self.last_set_within(key))
        {
            return Error::new(place, format_args!("`{leader}`: `{key}` follows from it: {cause}"));
        }
        let (key, place) = keys.iter().find_map(|key| self.last_set_within(key)).map_or_else(
            || (keys.first().map_or("", String::as_str), "the built-in profile"),
            |(key, place)| (key.as_str(), place.as_str()),
        );
        Error::new(place, format_args!("`{key}`: {cause}"))
    }

    /// One key or one table, with dots between the names of its path. An error names the key that is wrong, and
    /// the place where it was set.
    pub fn value<T: DeserializeOwned>(&self, key: &str) -> Result<T, Error> {
        let value = self.get(&key.split('.').collect::<Vec<_>>());
        self.typed(
            key,
            value.ok_or_else(|| self.locate(Problem::new(&[key], "there is no such key")))?.clone(),
        )
    }

    fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        self.typed("", self.table.clone().into())
    }

    fn typed<T: DeserializeOwned>(&self, key: &str, value: Value) -> Result<T, Error> {
        serde_path_to_error::deserialize(value).map_err(|error| {
            let path = format!("{key}.{}", error.path());
            let key = path.split('[').next().unwrap_or_default().trim_matches('.');
            self.locate(Problem::new(&[key], error.inner().message()))
        })
    }

    /// Each key that holds a text, with dots between its names, and that text.
    pub fn texts(&self) -> impl Iterator<Item = (String, &str)> {
        merge::leaves(&self.table)
            .into_iter()
            .filter_map(|(path, value)| Some((path.join("."), value.as_str()?)))
    }

    /// Each table whose `port` names a real device, and that name.
    pub fn real_ports(&self) -> impl Iterator<Item = (String, &str)> {
        let named = self.texts().filter(|(_, name)| !["", SIMULATED_PORT].contains(name));
        named.filter_map(|(key, name)| Some((key.strip_suffix(".port")?.to_owned(), name)))
    }

    /// Whether the mission has an arm on CiA 402 drives, and so [`common`](Self::common) tables.
    pub fn has_arm(&self) -> bool {
        self.table.contains_key("arm")
    }

    fn last_set_within(&self, key: &str) -> Option<&(String, String)> {
        let is_within =
            |set: &str| set.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        self.places.iter().rev().find(|(set, _)| is_within(set))
    }

    pub(crate) fn get(&self, path: &[&str]) -> Option<&Value> {
        merge::get(&self.table, path)
    }

    pub(crate) fn built_in(&self, path: &[&str]) -> Option<&Value> {
        merge::get(&self.built_in, path)
    }

    /// Changes a built-in value. One that the user set stays.
    pub(crate) fn set_default(&mut self, path: &[&str], value: impl Into<Value>) {
        if self.last_set_within(&path.join(".")).is_none() {
            // A value that is refused follows from a bad one of the user's, which is reported.
            let _ = merge::set(&mut self.table, path, value.into());
        }
    }
}

impl Serialize for Document {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        self.table.serialize(output)
    }
}

fn read_profile(path: &Path) -> Result<String, Error> {
    text::read_text(path, "profile", 1)
}

/// The keys in a text that the user wrote.
struct UserKeys<'a> {
    name: &'a str,
    text: &'a str,
    table: Table,
    spans: DeTable<'a>,
}

impl<'a> UserKeys<'a> {
    fn parse(name: &'a str, text: &'a str) -> Result<Self, Error> {
        let syntax = |error: toml::de::Error| {
            Error::new(place(name, text, error.span().map_or(0, |span| span.start)), error.message())
        };
        let (table, spans) = (text.parse().map_err(syntax)?, DeTable::parse(text).map_err(syntax)?);
        Ok(Self { name, text, table, spans: spans.into_inner() })
    }

    /// Finds the files that they name beside `profile`, where the working folder has none of that name.
    fn beside(mut self, profile: &Path) -> Self {
        paths::find_beside(&mut self.table, profile);
        self
    }

    fn place_of(&self, path: &[&str]) -> String {
        place(self.name, self.text, offset_of(&self.spans, path).unwrap_or(0))
    }
}

fn place(name: &str, text: &str, offset: usize) -> String {
    format!("{name}:{}", text::line_at(text, offset))
}

/// Where in the text the last key of `path` stands.
fn offset_of(table: &DeTable, path: &[&str]) -> Option<usize> {
    let (name, rest) = path.split_first()?;
    let (key, value) = table.iter().find(|(key, _)| key.get_ref() == name)?;
    match value.get_ref() {
        DeValue::Table(inner) if !rest.is_empty() => offset_of(inner, rest),
        _ => Some(key.span().start),
    }
}
