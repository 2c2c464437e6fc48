//! Fills a mission's own tables up with the shared ones, comments and all.

use toml_edit::{DocumentMut, Item, Table, Value};

use crate::{Error, axes, text};

/// The tables of `common.toml` that only an arm has.
const ARM_ONLY: [&[&str]; 5] =
    [&["can"], &["drives"], &["wired_stop"], &["tasks", "sync"], &["tasks", "servo"]];

/// The whole built-in profile of `mission`, from the commented TOML of its `own` tables.
///
/// Every mission gets `[safety]`, `[executive]` and the shared `[tasks]`. One with an `[arm]` table also
/// gets `[can]`, `[drives]`, `[servo]` and `[planner]`. Each `[axes.NAME]` gets the keys of an axis, and
/// its bus a table and a task. A key that `own` has keeps its value.
pub fn with_defaults(mission: &str, own: &str) -> Result<String, Error> {
    let mut profile: DocumentMut = own.parse().map_err(|error: toml_edit::TomlError| {
        let line = text::line_at(own, error.span().map_or(0, |span| span.start));
        Error::new(format_args!("the built-in profile of `{mission}`, line {line}"), error.message())
    })?;
    profile.entry("mission").or_insert(mission.into());
    let mut common = parse(include_str!("common.toml"));
    // Past that of any table in `own`, so that the shared ones are printed after them.
    let mut position = own.len() as isize;
    fill_axes(&mut profile, &common, &mut position)
        .map_err(|cause| Error::new(format_args!("the built-in profile of `{mission}`"), cause))?;
    let specific = if profile.contains_key("arm") {
        include_str!("arm.toml")
    } else {
        ARM_ONLY.iter().for_each(|path| remove(&mut common, path));
        include_str!("armless.toml")
    };
    for defaults in [parse(specific), common] {
        fill(&mut profile, &defaults, &mut position);
    }
    Ok(profile.to_string())
}

fn parse(text: &str) -> DocumentMut {
    text.parse().expect("the shared tables are TOML")
}

/// An axis has the keys of an arm's drive too, and its bus those of an arm's.
fn fill_axes(profile: &mut Table, common: &Table, position: &mut isize) -> Result<(), String> {
    let shared = |name: &str| common[name].as_table().expect("it is a table there");
    let has_arm = profile.contains_key("arm");
    let Some(axes) = profile.get_mut(axes::TABLE) else { return Ok(()) };
    let mut buses = Vec::new();
    for (name, axis) in axes.as_table_mut().ok_or("write each axis as a table [axes.NAME]")?.iter_mut() {
        let axis =
            axis.as_table_mut().ok_or_else(|| format!("write `axes.{name}` as a table [axes.{name}]"))?;
        fill(axis, &parse(include_str!("axis.toml")), position);
        fill(axis, shared("drives"), position);
        let is_name =
            |bus: &&str| !bus.is_empty() && bus.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let bus = axis["bus"].as_str().filter(is_name).filter(|bus| !(has_arm && *bus == "can"));
        let cause = || {
            format!(
                "`axes.{name}.bus` must be a name of letters, digits and `_`, and not that of an arm's bus"
            )
        };
        buses.push(bus.ok_or_else(cause)?.to_owned());
    }
    for name in buses {
        fill(profile, &parse(&include_str!("bus.toml").replace("BUS", &name)), position);
        let bus =
            profile[&name].as_table_mut().ok_or_else(|| format!("write `{name}` as a table [{name}]"))?;
        fill(bus, shared("can"), position);
    }
    Ok(())
}

fn remove(table: &mut Table, path: &[&str]) {
    match path {
        [name] => drop(table.remove(name)),
        [name, rest @ ..] => table[name].as_table_mut().into_iter().for_each(|inner| remove(inner, rest)),
        [] => {}
    }
}

fn fill(table: &mut Table, defaults: &Table, position: &mut isize) {
    for (key, default) in defaults.iter().filter_map(|(name, _)| defaults.get_key_value(name)) {
        let new_entry = || match default {
            Item::Table(inner) => {
                let mut empty = inner.clone();
                empty.clear();
                *position += 1;
                empty.set_position(Some(*position));
                Item::Table(empty)
            }
            value => value.clone(),
        };
        let entry = table.entry_format(key).or_insert_with(new_entry);
        if let (Item::Value(Value::InlineTable(inline)), Item::Table(_)) = (&mut *entry, default) {
            let mut own = std::mem::take(inline).into_table();
            *position += 1;
            own.set_position(Some(*position));
            table.insert_formatted(key, own.into());
        }
        if let (Some(Item::Table(inner)), Item::Table(default)) = (table.get_mut(key), default) {
            fill(inner, default, position);
        }
    }
}
