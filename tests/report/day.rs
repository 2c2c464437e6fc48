//! A day's runs: each is kept, and each has its own row.

use std::time::Duration;
use std::{fs, thread};

use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent, SerialLine};
use serde_json::Value;

use crate::{Desk, SHORT_RUN, names_in, read};

#[test]
fn a_folder_gets_a_dated_file_for_each_run_and_its_report_a_row() {
    let desk = Desk::new();
    let failed: Value = desk.run(&format!("{SHORT_RUN} --record day/ --json")).out.parse().unwrap();
    desk.run(&format!("{SHORT_RUN} --record day"));
    let good = desk.json("run snake --virtual-time --record day/");
    let names = names_in(&desk.path("day"));
    assert!(names.len() == 3 && names.iter().all(|name| name.starts_with("20")), "{names:?}");
    let whole = fs::read(desk.path(good["recording"].as_str().unwrap())).unwrap();
    fs::write(desk.path("day/=cut.mcap"), &whole[..whole.len() / 2]).unwrap();
    fs::write(desk.path("day/broken.MCAP"), [0x89; 9]).unwrap();
    fs::write(desk.path("day/notes.txt"), "rain").unwrap();

    let runs = desk.json("report day --output day.html")["runs"].as_array().unwrap().clone();
    let outcomes: Vec<_> = runs.iter().map(|run| run["outcome"].as_str().unwrap()).collect();
    assert_eq!(outcomes, ["failed", "failed", "succeeded", "cut off", "unreadable"]);
    assert_eq!([&runs[0]["file"], &runs[0]["reason"]], [&failed["recording"], &failed["reason"]]);
    assert!(runs[2]["mission"] == "snake" && read(&desk, "day.html").contains("4 did not succeed"));
    assert!(
        desk.run("report day").out.ends_with("5 runs: 2 failed, 1 succeeded, 1 cut off, 1 unreadable.\n")
    );

    fs::rename(desk.path("day/=cut.mcap"), desk.path("=cut.mcap")).unwrap();
    let two = format!("report =cut.mcap {}", good["recording"].as_str().unwrap());
    let table = desk.run(&format!("{two} --csv")).out;
    assert!(
        table.starts_with("file,mission,outcome,reason,") && table.contains("\n'=cut.mcap,snake,cut off,")
    );
    desk.json(&format!("{two} --output day.csv"));
    assert!(table.lines().count() == 3 && read(&desk, "day.csv") == table);
    desk.assert_refused(&format!("{two} --trace t.json"), "one run");
    desk.assert_refused("report day --output day/broken.MCAP --overwrite", "is an input");
}

/// An SLCAN adapter that agrees to everything. It has no drives, so each run stops at its start.
fn serve_empty_bus(mut line: SerialLine) {
    thread::spawn(move || {
        loop {
            while let Some(SerialEvent::Bytes(bytes)) = line.read() {
                bytes
                    .iter()
                    .filter(|&&byte| byte == b'\r')
                    .for_each(|_| line.write(&Chunk::new(b"\r").unwrap()));
            }
            thread::sleep(Duration::from_millis(2));
        }
    });
}

#[test]
fn a_run_on_real_ports_is_recorded_unless_the_user_says_otherwise() {
    let desk = Desk::with("file", "");
    let [can, camera] = [(); 2].map(|()| PseudoTerminal::open().unwrap());
    serve_empty_bus(can.line);
    let [can, camera] = [can.path.display(), camera.path.display()];
    let real =
        format!("run snake --best-effort --yes --json --set can.port={can} --set measurement.port={camera}");
    let result = |flags: &str| {
        let ran = desk.run(&format!("{real}{flags}"));
        assert_eq!(ran.status, Some(1), "{ran:?}");
        ran.out.parse::<Value>().unwrap()
    };
    assert!(result(" --no-record")["recording"].is_null() && !desk.path("state").exists());
    desk.run(SHORT_RUN);
    assert!(!desk.path("state").exists());

    let kept = result("");
    let listed = &desk.json("report")["runs"][0];
    assert!(listed["file"] == kept["recording"] && listed["devices"] == "real", "{listed}");
    assert_eq!(names_in(&desk.path("state/hotstick/runs")).len(), 1);
    assert!(result(" --set recording.folder=yard/3")["recording"].as_str().unwrap().starts_with("yard/3/20"));
    desk.assert_refused(
        &format!("{real} --set recording.folder=file/runs"),
        "`recording.folder`: cannot write",
    );

    let homeless = desk.command(&real).env("XDG_STATE_HOME", desk.path("file")).output().unwrap();
    let warnings = serde_json::from_slice::<Value>(&homeless.stdout).unwrap()["warnings"].to_string();
    assert!(homeless.status.code() == Some(1) && warnings.contains("is not recorded"), "{warnings}");
}

#[test]
fn a_row_tells_a_dry_run_from_a_simulation_and_a_jog_from_a_mission() {
    let (desk, bolts) = (Desk::new(), PseudoTerminal::open().unwrap());
    let ports = format!("--set can.port=sim --set bolts.port={}", bolts.path.display());
    desk.run(&format!("arm watch --duration 0.2 {ports} --record dry.mcap"));
    desk.json("arm jog 1 --by 1deg --virtual-time --record jog.mcap");
    let runs = &desk.json("report dry.mcap jog.mcap")["runs"];
    let rows = [0, 1].map(|row| [&runs[row]["mission"], &runs[row]["devices"]]);
    assert_eq!(rows, [["arm watch", "partly real"], ["arm jog", "simulated"]]);
}
