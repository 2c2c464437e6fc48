//! The manual's three tutorials, followed word for word, and its links.
//!
//! A code block that begins with a comment naming a file is saved as that file. In a `console` block, a line after
//! `$ ` is a command, which must succeed unless it ends in `# exits with 1`. Each line below it must be in what
//! the command prints, with `...` for anything within that line.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::arm::WAVE;
use super::arm_ports::{serve, verdict};
use super::wall_clock::patient_desk;
use super::*;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

enum Step {
    Save { name: String, text: String },
    Type { command: String, expected: Vec<String> },
}

fn steps(page: &str) -> Vec<Step> {
    let page = fs::read_to_string(Path::new(CHECKOUT).join("docs").join(page)).unwrap();
    let mut steps = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let first = text.lines().next().unwrap();
        if language == "console" {
            for step in format!("\n{text}").split("\n$ ").skip(1) {
                let mut lines = step.lines().map(str::to_owned);
                steps.push(Step::Type { command: lines.next().unwrap(), expected: lines.collect() });
            }
        } else if let Some(("#" | "//", name)) = first.split_once(' ') {
            steps.push(Step::Save { name: name.to_owned(), text: text.to_owned() });
        }
    }
    assert!(steps.len() >= 6, "its steps were not found");
    steps
}

/// Takes each step of `page` in a shell. `adapt` may change a command for what a test machine lacks.
fn follow(page: &str, desk: &Desk, mut adapt: impl FnMut(&str) -> String) {
    let programs = Path::new(env!("CARGO_BIN_EXE_hotstick")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), env::var("PATH").unwrap());
    let mut folder = desk.path("");
    for step in steps(page) {
        match step {
            Step::Save { name, text } => fs::write(folder.join(name), text).unwrap(),
            Step::Type { command, .. } if command.starts_with("cd ") => folder.push(&command[3..]),
            Step::Type { command, expected } => {
                let mut shell = Command::new("sh");
                shell.arg("-c").arg(format!("exec 2>&1; yes 2>/dev/null | {}", adapt(&command)));
                shell.current_dir(&folder).env("PATH", &path).env("XDG_STATE_HOME", desk.path("state"));
                let output = shell.output().unwrap();
                let printed = String::from_utf8(output.stdout).unwrap();
                let status = i32::from(command.ends_with("# exits with 1"));
                assert_eq!(output.status.code(), Some(status), "{command}\n{printed}");
                for pattern in expected {
                    let is_printed = printed.lines().any(|line| has(line, &pattern));
                    assert!(is_printed, "{command}\ndid not print `{pattern}`:\n{printed}");
                }
            }
        }
    }
}

fn has(line: &str, pattern: &str) -> bool {
    pattern.split("...").try_fold(line, |rest, words| Some(rest.split_once(words.trim())?.1)).is_some()
}

#[test]
#[ignore = "takes half a minute, partly on the wall clock"]
fn the_first_mission_goes_as_its_page_says() {
    follow("first-mission.md", &Desk::new(), str::to_owned);
}

#[test]
#[ignore = "builds a new crate, and so needs a registry and some minutes"]
fn a_robot_in_a_crate_of_its_own_builds_and_runs_as_its_page_says() {
    let desk = Desk::new();
    std::os::unix::fs::symlink(CHECKOUT, desk.path("hotstick")).unwrap();
    follow("own-robot.md", &desk, |command| match command {
        // With the checkout's versions of other crates, so that a new one cannot fail the test.
        "cargo new winch" => format!("{command} && cp hotstick/Cargo.lock winch"),
        _ => format!("CARGO_PROFILE_DEV_DEBUG=false {command}"),
    });
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn the_hardware_page_leads_from_a_scan_to_a_first_mission() {
    let desk = patient_desk();
    fs::write(desk.path("patient.toml"), format!("{}rpm = 40.0\n", include_str!("patient.toml"))).unwrap();
    fs::write(desk.path("wave.csv"), WAVE).unwrap();
    let mut sim = Some(serve(&desk, ""));
    follow("hardware.md", &desk, |command| match command.split(' ').nth(1).unwrap() {
        // The profile that `sim` wrote stands for the one that the reader fills in.
        "arm" if command.contains("can0") => command.replace(
            "--set can.port=can0 --write-config rig.toml",
            "--config rig.toml --write-config new.toml",
        ),
        // This computer need not be fit for real devices.
        "check" => format!("{command} || [ $? = 1 ]"),
        "config" => command.to_owned(),
        name => {
            if name == "run" && !command.contains("dry.toml") {
                // Only now do wires hang there, which the dry run has not swept through.
                drop(sim.take());
                sim = Some(serve(&desk, ""));
            }
            format!("{command} --best-effort")
        }
    });
    let truth = &verdict(sim.unwrap())["truth"];
    assert!(truth["contacts"] == 0 && truth["bolts_tight"] == true, "{truth}");
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let files = fs::read_dir(Path::new(CHECKOUT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|extension| extension == "md"))
}

/// The lines of a page, without its code blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_to_every_page() {
    let [readme, contributing] = ["README.md", "CONTRIBUTING.md"].map(|name| Path::new(CHECKOUT).join(name));
    let mut faults = Vec::new();
    for page in pages() {
        let link = format!("](docs/{}", page.file_name().unwrap().display());
        faults.extend((!prose(&readme).contains(&link)).then(|| format!("README.md lacks {link})")));
    }
    for page in pages().chain([readme, contributing]) {
        let text = prose(&page);
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_it = |line: &str| line.starts_with('#') && anchor(line) == fragment;
            if !(target.exists() && (fragment.is_empty() || prose(&target).lines().any(is_it))) {
                faults.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
