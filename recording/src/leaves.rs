//! A message as a list of single values, each with its path.

use std::fmt::{Arguments, Write as _};

use crate::Value;
use crate::error::Result;

/// How the items of an array are told apart.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Paths {
    /// As in `position[2]`.
    ByIndex,
    /// As in `elbow.position`, where the message has a list of names. Headers are left out.
    ByName,
}

/// Calls `visit` with each value that holds no others, and its path.
pub(crate) fn each_leaf<'a>(
    value: &Value<'a>,
    paths: Paths,
    visit: &mut dyn FnMut(&str, &Value<'a>) -> Result<()>,
) -> Result<()> {
    Walk { paths, path: String::new(), visit }.value(value)
}

struct Walk<'a, 'v> {
    paths: Paths,
    path: String,
    visit: &'v mut dyn FnMut(&str, &Value<'a>) -> Result<()>,
}

impl<'a> Walk<'a, '_> {
    fn value(&mut self, value: &Value<'a>) -> Result<()> {
        let dot = if self.path.is_empty() { "" } else { "." };
        match value {
            Value::Record(_, fields) => {
                let names = names_of(value).filter(|_| self.paths == Paths::ByName);
                fields.iter().try_for_each(|(field, inner)| match (&names, &**field, inner) {
                    (_, "header", Value::Record(..)) if self.paths == Paths::ByName => Ok(()),
                    (Some(_), "name" | "joint_names", _) => Ok(()),
                    (Some(names), _, Value::Numbers(numbers)) if numbers.iter().count() == names.len() => {
                        let mut named = names.iter().zip(numbers.iter());
                        named.try_for_each(|(name, number)| {
                            self.descend(format_args!("{dot}{name}.{field}"), &number)
                        })
                    }
                    _ => self.descend(format_args!("{dot}{field}"), inner),
                })
            }
            Value::List(items) => {
                (0..).zip(items).try_for_each(|(at, item)| self.descend(format_args!("[{at}]"), item))
            }
            Value::Numbers(all) => {
                (0..).zip(all.iter()).try_for_each(|(at, one)| self.descend(format_args!("[{at}]"), &one))
            }
            leaf => (self.visit)(if self.path.is_empty() { "value" } else { &self.path }, leaf),
        }
    }

    fn descend(&mut self, step: Arguments, inner: &Value<'a>) -> Result<()> {
        let length = self.path.len();
        // Writing to a string cannot fail.
        let _ = self.path.write_fmt(step);
        let visited = self.value(inner);
        self.path.truncate(length);
        visited
    }
}

/// The names of a `JointState` or the like, if they can tell its items apart.
fn names_of<'v>(record: &'v Value) -> Option<Vec<&'v str>> {
    let Value::List(names) = record.get("name").or_else(|| record.get("joint_names"))? else { return None };
    let names: Vec<_> = names.iter().map(Value::as_str).collect::<Option<_>>()?;
    let mut distinct = names.clone();
    distinct.sort_unstable();
    distinct.dedup();
    (!names.is_empty() && distinct.len() == names.len()).then_some(names)
}
