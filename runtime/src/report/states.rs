//! A page's timeline: a row for each state of the mission.

use super::History;
use super::chart::{Axis, Chart, Form, Ink, Size};

pub(super) fn timeline(history: &History) -> Chart {
    let mut rows: Vec<(&str, Vec<[f64; 2]>)> = Vec::new();
    for (name, stay) in history.stays() {
        match rows.iter_mut().find(|(known, _)| *known == name) {
            Some((_, stays)) => stays.push(stay),
            None => rows.push((name, vec![stay])),
        }
    }
    let label = |(name, stays): &(&str, Vec<[f64; 2]>)| {
        format!("{name}  {:.1} s", stays.iter().map(|[start, end]| end - start).sum::<f64>())
    };
    let axis = Axis::rows(rows.iter().map(label).collect());
    let mut chart = Chart::new("Time in each state", Axis::seconds(), axis).sized(Size::Rows(rows.len()));
    let bar = |row: usize, [start, end]: [f64; 2]| [[start, row as f64 + 0.18], [end, row as f64 + 0.82]];
    for (row, (_, stays)) in rows.iter().enumerate() {
        chart.add(Ink::Series(0), Form::Boxes(stays.iter().map(|&stay| bar(row, stay)).collect()));
    }
    if history.result["outcome"] == "failed"
        && let Some((name, stay)) = history.stays().last()
        && let Some(row) = rows.iter().position(|(known, _)| *known == name)
    {
        chart.add(Ink::Alarm, Form::Boxes(vec![bar(row, stay)])).named("the state in which it stopped");
    }
    chart
}
