//! Laying one key over a profile. The built-in profile is the schema: it has every key.

use toml::{Table, Value};

use crate::drives;

/// Tables to which the user may add entries of their own.
const OPEN_TABLES: &[&str] = &["sensors"];
/// No known key is nearly as long.
const LONGEST_KEY: usize = 200;

/// Sets the key at `path`, or says what is wrong with it.
pub(crate) fn set(profile: &mut Table, path: &[&str], mut value: Value) -> Result<(), String> {
    let key = path.join(".");
    let built_in = schema(profile, path).ok_or_else(|| unknown(profile, &key))?;
    match (built_in, &value) {
        (Value::Table(_), Value::Table(empty)) if empty.is_empty() => return Ok(()),
        (Value::Table(table), _) => {
            let keys: Vec<_> = table.keys().map(String::as_str).collect();
            return Err(format!("`{key}` is a table; set one of its keys: {}", keys.join(", ")));
        }
        (Value::Integer(_), &Value::Float(number)) if number.fract() == 0.0 => {
            value = Value::Integer(number as i64)
        }
        _ => {}
    }
    if !is_finite(&value) {
        return Err(format!("`{key}` must be a finite number"));
    }
    insert(profile, path, value)
}

/// Puts `value` at `path`, and makes the tables on the way.
pub(crate) fn insert(mut table: &mut Table, path: &[&str], value: Value) -> Result<(), String> {
    let (last, tables) = path.split_last().ok_or("a key needs a name")?;
    for name in tables {
        let entry = table.entry(*name).or_insert_with(|| Table::new().into());
        table = entry.as_table_mut().ok_or_else(|| format!("`{name}` is not a table"))?;
    }
    table.insert((*last).to_owned(), value);
    Ok(())
}

pub(crate) fn get<'a>(profile: &'a Table, path: &[&str]) -> Option<&'a Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(profile.get(*first)?, |value, name| value.get(name))
}

/// The value that shows what belongs at `path`. A new entry of an open table is like its first.
pub(crate) fn schema<'a>(profile: &'a Table, path: &[&str]) -> Option<&'a Value> {
    /// Every task takes `stop_after_misses` and `standby_core`, whether or not its table shows them.
    static COUNT: Value = Value::Integer(0);
    get(profile, path).or_else(|| match path {
        [table, _, key] if OPEN_TABLES.contains(table) => {
            profile.get(*table)?.as_table()?.values().next()?.get(key)
        }
        [drives::TABLE, node, key] if node.parse::<u8>().is_ok() => drives::schema(profile, key),
        ["tasks", task, "stop_after_misses" | "standby_core"] => {
            get(profile, &["tasks", task]).and(Some(&COUNT))
        }
        _ => None,
    })
}

fn is_finite(value: &Value) -> bool {
    match value {
        Value::Float(number) => number.is_finite(),
        Value::Array(items) => items.iter().all(is_finite),
        Value::Table(table) => table.values().all(is_finite),
        _ => true,
    }
}

fn unknown(profile: &Table, key: &str) -> String {
    // Comparing takes time with the product of the lengths.
    let typed = key.chars().take(LONGEST_KEY).collect::<String>().to_lowercase();
    let key = key.escape_debug();
    let likeness = |known: &String| strsim::normalized_damerau_levenshtein(&typed, known);
    let known = leaves(profile).into_iter().map(|(path, _)| path.join("."));
    match known.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|nearest| likeness(nearest) > 0.6) {
        Some(nearest) => format!("unknown key `{key}`; did you mean `{nearest}`?"),
        None => format!("unknown key `{key}`; the command `config` prints all keys"),
    }
}

/// Every value that is not a table with keys, and the path to it.
pub(crate) fn leaves(table: &Table) -> Vec<(Vec<&str>, &Value)> {
    let mut found = Vec::new();
    for (name, value) in table {
        let inner = match value {
            Value::Table(table) if !table.is_empty() => leaves(table),
            leaf => vec![(Vec::new(), leaf)],
        };
        found.extend(inner.into_iter().map(|(path, leaf)| ([&[name.as_str()], &path[..]].concat(), leaf)));
    }
    found
}
