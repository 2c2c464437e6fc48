//! The magnetometers in the rows of a table: one to a row, or a set of columns for each.

use super::names::{Quantity, meaning, sounds_magnetic};
use super::{FieldUnit, Pose};
use crate::error::{ReadError, Result, quoted};
use crate::formats::csv::Columns;
use crate::table::{Cells, column_key, in_column, row_too_short, same_meaning};

/// The columns of one sensor.
#[derive(Clone)]
pub(super) struct Group {
    /// Empty if the columns do not name it.
    pub(super) sensor: String,
    pub(super) unit: Option<FieldUnit>,
    field: [usize; 3],
    pose: Option<PoseColumns>,
}

/// The position, each axis with the size of its unit, and the rotation.
type PoseColumns = ([(usize, f64); 3], [usize; 4]);

type Axes = [Option<(usize, Quantity)>; 4];

#[derive(Default)]
struct Found {
    sensor: String,
    field: Axes,
    position: Axes,
    unsaid: Axes,
    rotation: Axes,
    /// The first two columns that mean the same.
    duplicates: Option<(usize, usize)>,
}

/// With `any_vector`, a plain `x, y, z` is a field if the table has no other.
pub(super) fn groups(columns: &Columns, any_vector: bool) -> Result<Vec<Group>> {
    let names = &columns.names;
    if let Some(field) = columns.field {
        return Ok(vec![chosen(names, field).group(names).map_err(|error| error.at(columns.header))?]);
    }
    let mut all = sort_by_sensor(names);
    for found in all.iter_mut().filter(|found| found.field == Axes::default()) {
        if found.unsaid.iter().flatten().any(|&(column, _)| sounds_magnetic(&column_key(&names[column]))) {
            found.field = std::mem::take(&mut found.unsaid);
        }
    }
    if any_vector && all.iter().all(|found| found.field == Axes::default()) {
        all.iter_mut().for_each(|found| found.field = std::mem::take(&mut found.unsaid));
    }
    let magnetic = all.into_iter().filter(|found| found.field != Axes::default());
    magnetic.map(|found| found.group(names).map_err(|error| error.at(columns.header))).collect()
}

/// The field that the user has named, with the pose that the other columns have.
fn chosen(names: &[String], field: [usize; 3]) -> Found {
    let mut others = names.to_vec();
    field.iter().for_each(|&column| others[column].clear());
    let mut found =
        sort_by_sensor(&others).into_iter().find(|found| found.sensor.is_empty()).unwrap_or_default();
    for (axis, column) in field.into_iter().enumerate() {
        let key = column_key(&names[column]);
        let unit = match meaning(&key).map(|meaning| meaning.quantity) {
            Some(Quantity::Field(unit)) => unit,
            _ => key.rsplit_once('_').and_then(|(_, last)| FieldUnit::named(last)),
        };
        found.field[axis] = Some((column, Quantity::Field(unit)));
    }
    // Two other columns for one axis of a field no longer matter.
    let is_field = |column: usize| {
        meaning(&column_key(&names[column])).is_some_and(|one| matches!(one.quantity, Quantity::Field(_)))
    };
    Found { duplicates: found.duplicates.filter(|&(first, _)| !is_field(first)), ..found }
}

fn sort_by_sensor(names: &[String]) -> Vec<Found> {
    let mut all: Vec<Found> = Vec::new();
    for (column, name) in names.iter().enumerate() {
        let Some(meaning) = meaning(&column_key(name)) else { continue };
        let at = all.iter().position(|found| found.sensor == meaning.sensor).unwrap_or_else(|| {
            all.push(Found { sensor: meaning.sensor.clone(), ..Found::default() });
            all.len() - 1
        });
        let found = &mut all[at];
        let axes = match meaning.quantity {
            Quantity::Field(_) => &mut found.field,
            Quantity::Position(_) => &mut found.position,
            Quantity::Rotation => &mut found.rotation,
            Quantity::Unsaid => &mut found.unsaid,
        };
        if let Some((earlier, _)) = axes[meaning.axis].replace((column, meaning.quantity)) {
            found.duplicates.get_or_insert((earlier, column));
        }
    }
    all
}

impl Found {
    fn group(self, names: &[String]) -> Result<Group> {
        if let Some((first, second)) = self.duplicates {
            return Err(same_meaning(names, first, second));
        }
        let field: [_; 3] = whole(&self.field, names)?;
        let unit_of = |(column, quantity): (usize, Quantity)| match quantity {
            Quantity::Field(Some(unit)) => Some(unit),
            _ => has_ros_name(&names[column]).then_some(FieldUnit::Tesla),
        };
        if let Some(&(other, _)) = field.iter().find(|&&axis| unit_of(axis) != unit_of(field[0])) {
            let (first, other) = (quoted(&names[field[0].0]), quoted(&names[other]));
            return Err(ReadError::ambiguous(format_args!(
                "the columns {first} and {other} differ in their unit"
            )));
        }
        let (unit, field) = (unit_of(field[0]), field.map(|(column, _)| column));
        Ok(Group { unit, field, pose: self.pose(names)?, sensor: self.sensor })
    }

    /// An IMU's orientation comes without a position, and is no pose. Half a pose is a mistake.
    fn pose(&self, names: &[String]) -> Result<Option<PoseColumns>> {
        let position: Axes = std::array::from_fn(|axis| self.position[axis].or(self.unsaid[axis]));
        if position == Axes::default() {
            return Ok(None);
        }
        let position = whole(&position, names)?.map(|(column, quantity)| match quantity {
            Quantity::Position(metres) => (column, metres),
            _ => (column, 1.0),
        });
        if self.rotation == Axes::default() {
            return Ok(None);
        }
        Ok(Some((position, whole(&self.rotation, names)?.map(|(column, _)| column))))
    }
}

/// Whether a column keeps the name of a field of `sensor_msgs/MagneticField`, which is in tesla.
fn has_ros_name(name: &str) -> bool {
    name.to_lowercase().contains("magnetic_field.") || column_key(name).starts_with("field_magnetic_field_")
}

/// All the axes of a vector of which there is at least one.
fn whole<const N: usize>(axes: &Axes, names: &[String]) -> Result<[(usize, Quantity); N]> {
    let Some(missing) = axes[..N].iter().position(Option::is_none) else {
        return Ok(std::array::from_fn(|axis| axes[axis].unwrap_or((0, Quantity::Unsaid))));
    };
    let (present, (column, _)) = (0..)
        .zip(axes)
        .find_map(|(axis, found)| Some((axis, (*found)?)))
        .unwrap_or((0, (0, Quantity::Unsaid)));
    let [from, to] = [present, missing].map(|axis| &"xyzw"[axis..=axis]);
    let mut wanted = names[column].clone();
    if let Some(at) = wanted.to_ascii_lowercase().rfind(from) {
        let is_capital = wanted[at..=at] != *from;
        wanted.replace_range(at..=at, &if is_capital { to.to_uppercase() } else { to.to_owned() });
    }
    let (name, wanted) = (quoted(&names[column]), quoted(&wanted));
    Err(ReadError::malformed(format_args!(
        "the header has the column {name}, but {wanted} is missing; add it"
    )))
}

/// What a row has for one sensor.
pub(super) enum Report {
    /// Its cells are empty: it is another sensor's turn.
    Absent,
    /// It reported no number.
    Missing,
    Sample([f64; 3], Option<Pose>),
}

impl Group {
    pub(super) fn read(&self, columns: &Columns, cells: &Cells) -> Result<Report> {
        let number = |column: usize| {
            let cell = cells.get(column).ok_or_else(|| row_too_short(cells.len(), columns.names.len()))?;
            if cell.is_empty() || is_nan(cell) {
                return Ok(f64::NAN);
            }
            columns.decimal_mark.number(cell).map_err(|error| in_column(&columns.names[column], error))
        };
        let field = try_map(self.field, number)?;
        if field.iter().any(|axis| axis.is_nan()) {
            let is_blank = self.field.iter().all(|&column| cells.get(column) == Some(""));
            return Ok(if is_blank && !self.sensor.is_empty() { Report::Absent } else { Report::Missing });
        }
        let Some((position, rotation)) = self.pose else { return Ok(Report::Sample(field, None)) };
        let pose = Pose {
            position: try_map(position, |(column, metres)| Ok(number(column)? * metres))?,
            rotation: try_map(rotation, number)?,
        };
        let unknown = pose.position.iter().chain(&pose.rotation).filter(|part| part.is_nan()).count();
        let length = pose.rotation.iter().map(|part| part * part).sum::<f64>().sqrt();
        match unknown {
            0 if (length - 1.0).abs() > 0.05 => Err(ReadError::malformed(format_args!(
                "the quaternion qx, qy, qz, qw has length {length:.3}, and a rotation's is 1"
            ))),
            0 => Ok(Report::Sample(field, Some(pose))),
            7 => Ok(Report::Sample(field, None)),
            _ => Ok(Report::Missing),
        }
    }
}

/// C's `printf` also writes `-nan`.
fn is_nan(cell: &str) -> bool {
    cell.ends_with(['n', 'N']) && cell.trim_start_matches('-').eq_ignore_ascii_case("nan")
}

fn try_map<T, const N: usize>(items: [T; N], read: impl Fn(T) -> Result<f64>) -> Result<[f64; N]> {
    let mut numbers = [0.0; N];
    for (number, item) in numbers.iter_mut().zip(items) {
        *number = read(item)?;
    }
    Ok(numbers)
}
