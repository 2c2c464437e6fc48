//! A trajectory in a table: a time, and a column for each joint.

use anyhow::{Context, bail, ensure};
use hotstick_motion::Joints;
use hotstick_recording::table::column_key;
use hotstick_recording::{Log, Value};
use hotstick_runtime::{Result, notice};

use super::super::model::{Joint, Model};
use super::super::units::{Amount, Unit};
use super::PathFile;

/// Columns may be numbered after one of these, from 1 or from 0, in place of the joints' names.
const NUMBERED: [&str; 8] = ["q", "j", "joint", "axis", "a", "position", "positions", "fieldposition"];

/// Where a joint's positions are.
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    /// What 1 stands for.
    one: Amount,
    /// The joint's place among the names in the first row, if the column was chosen by that.
    listed_at: Option<usize>,
}

pub(super) fn read(log: &mut Log, model: &Model, file: &mut PathFile) -> Result<()> {
    let (path, mut columns) = (log.path().display().to_string(), None);
    while let Some(message) = log.next_message()? {
        let Value::Record(_, cells) = message.decode()? else { continue };
        let columns: &Vec<Column> = match &mut columns {
            Some(columns) => columns,
            unknown => unknown.insert(find_columns(&cells, model).context(path.clone())?),
        };
        let (mut posture, names) = (Joints::zeros(model.joints.len()), joint_names(&cells));
        for ((position, joint), column) in posture.iter_mut().zip(&model.joints).zip(columns) {
            ensure!(
                column.listed_at.is_none_or(|place| names.get(place) == Some(&joint.name.as_str())),
                "{path}: {}: it does not list `{}` where the first row does; follow the bag itself",
                message.place,
                joint.name
            );
            let cell = cells.get(column.index).map(|(_, cell)| cell);
            *position = position_in(cell, column, joint)
                .with_context(|| format!("{path}: {}: the position of `{}`", message.place, joint.name))?;
        }
        let Some(stamp) = message.header.or(message.stamp) else {
            log.warnings().iter().for_each(|warning| notice(format_args!("Note: {warning}.")));
            bail!("{path}: it needs a column `time`, in seconds, or with its unit as in `time_ms`");
        };
        file.push(stamp, posture, message.place)?;
    }
    Ok(())
}

fn position_in(cell: Option<&Value>, column: &Column, joint: &Joint) -> Result<f64> {
    let amount = match (cell.and_then(Value::as_f64), cell.and_then(Value::as_str)) {
        (Some(value), _) => Amount { value, unit: None },
        (_, Some(text)) if !text.trim().is_empty() => text.parse().map_err(anyhow::Error::msg)?,
        _ => bail!("the cell is empty"),
    };
    let in_column_unit = Amount { value: amount.value * column.one.value, ..column.one };
    joint.value_of(if amount.unit.is_some() { amount } else { in_column_unit })
}

fn find_columns(cells: &[(impl AsRef<str>, Value)], model: &Model) -> Result<Vec<Column>> {
    let headings: Vec<_> = cells.iter().map(|(name, _)| heading(name.as_ref())).collect();
    let find = |key: &str| {
        let index = headings
            .iter()
            .position(|(name, _)| name == key || name.strip_suffix("position") == Some(key))?;
        Some(Column { index, one: headings[index].1, listed_at: None })
    };
    let by_name = model.joints.iter().map(|joint| find(&compact(&joint.name))).collect::<Option<Vec<_>>>();
    let by_number = || -> Result<Option<Vec<Column>>> {
        for prefix in NUMBERED {
            let first = usize::from(find(&format!("{prefix}0")).is_none());
            let columns: Vec<_> = (first..).map_while(|number| find(&format!("{prefix}{number}"))).collect();
            if !columns.is_empty() {
                return in_order_of_joints(columns, cells, model).map(Some);
            }
        }
        Ok(None)
    };
    let Some(columns) = by_name.map_or_else(by_number, |columns| Ok(Some(columns)))? else {
        let missing = model.joints.iter().find(|joint| find(&compact(&joint.name)).is_none());
        bail!(
            "the header has no column for the joint `{}`; name them {}, or q1 to q{}",
            missing.map_or("", |joint| &joint.name),
            model.names(),
            model.joints.len()
        );
    };
    for column in &columns {
        // The reader numbers a heading that repeats an earlier one.
        let (key, repeat) =
            (&headings[column.index].0, format!("{} (column ", cells[column.index].0.as_ref()));
        let is_duplicate =
            |index: usize| headings[index].0 == *key || cells[index].0.as_ref().starts_with(&repeat);
        let duplicate = (column.index + 1..cells.len()).find(|&index| is_duplicate(index));
        ensure!(duplicate.is_none(), "two columns are for `{}`; remove one", cells[column.index].0.as_ref());
    }
    Ok(columns)
}

/// Numbered columns are in the joints' order, unless the table is an export of joint states, which names them.
fn in_order_of_joints(
    columns: Vec<Column>,
    cells: &[(impl AsRef<str>, Value)],
    model: &Model,
) -> Result<Vec<Column>> {
    let names = joint_names(cells);
    if names.len() == columns.len() && names.len() > 1 {
        let of_joint = |joint: &Joint| match names.iter().position(|name| *name == joint.name) {
            Some(place) => Ok(Column { listed_at: Some(place), ..columns[place] }),
            None => bail!("it has the joints {}, and no `{}`", names.join(", "), joint.name),
        };
        return model.joints.iter().map(of_joint).collect();
    }
    ensure!(
        columns.len() == model.joints.len(),
        "it has {} numbered columns in a row, and the arm {} joints ({})",
        columns.len(),
        model.joints.len(),
        model.names()
    );
    Ok(columns)
}

/// The names that a row of exported joint states lists.
fn joint_names<'a>(cells: &'a [(impl AsRef<str>, Value)]) -> Vec<&'a str> {
    let is_name = |heading: &str| {
        ["name", "fieldname", "jointnames"]
            .contains(&compact(heading).trim_end_matches(|c: char| c.is_ascii_digit()))
    };
    let lists =
        cells.iter().filter_map(|(heading, cell)| cell.as_str().filter(|_| is_name(heading.as_ref())));
    lists.flat_map(|list| list.split(',')).map(|name| name.trim_matches([' ', '[', ']', '\'', '"'])).collect()
}

/// A column's name as it is compared, and what 1 stands for by the unit at its end.
fn heading(name: &str) -> (String, Amount) {
    let key = column_key(&name.replace(['°', 'º'], " deg"));
    match key.rsplit_once('_').and_then(|(name, unit)| Some((name, Unit::named(unit)?))) {
        Some((name, (unit, value))) => (compact(name), Amount { value, unit: Some(unit) }),
        None => (compact(&key), Amount { value: 1.0, unit: None }),
    }
}

fn compact(name: &str) -> String {
    column_key(name).replace('_', "")
}
