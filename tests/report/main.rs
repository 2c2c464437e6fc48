//! Pages and traces, end to end.

mod browser;
mod day;
mod files;
mod pages;
mod stops;
mod text;
mod trace;

#[path = "../common/mod.rs"]
mod common;
use common::Desk;

/// Markup in a name, which must come out as text.
const MARKUP: &str = "<img src=x onerror=alert(1)>&amp;</svg>";

const SHORT_RUN: &str = "run --virtual-time --fault drive-fault@1";

fn names_in(folder: &std::path::Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Without its styles and its script.
fn body(page: &str) -> &str {
    &page[page.find("<body>").unwrap()..page.find("<footer>").unwrap()]
}

#[track_caller]
fn assert_in_order(page: &str, parts: &[&str]) {
    let mut rest = body(page);
    for part in parts {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("`{part}` is missing, or out of order")).1;
    }
}

fn read(desk: &Desk, name: &str) -> String {
    std::fs::read_to_string(desk.path(name)).unwrap()
}

/// With `site.csv`, whose one stop has markup for a name.
fn desk_with_marked_up_site() -> Desk {
    let example = include_str!("../../examples/site.csv");
    let rows: Vec<_> = example.lines().map(|row| row.split_once(',').unwrap()).collect();
    let (first_stop, _) = rows.iter().find(|(_, rest)| rest.starts_with("stop")).unwrap();
    let kept = rows.iter().filter_map(|(name, rest)| match () {
        () if name == first_stop => Some(format!("{MARKUP},{rest}\n")),
        () if rest.starts_with("kind") || rest.starts_with("home") => Some(format!("{name},{rest}\n")),
        () => None,
    });
    Desk::with("site.csv", kept.collect::<String>())
}
