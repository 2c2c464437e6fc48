//! The pages in a real browser. It leaves screenshots in `target/tmp/pages`.

use std::process::Command;

use serde_json::{Value, json};

use crate::{MARKUP, desk_with_marked_up_site};

#[test]
#[ignore = "needs Chromium, and playwright from PyPI"]
fn every_page_opens_offline_and_shows_its_charts() {
    let desk = desk_with_marked_up_site();
    let mut pages = vec![desk.path("site.html"), desk.path("jitter.html"), desk.path("stop.html")];
    desk.run("run --virtual-time --seed 5 --fault joint-stuck@servo --report stop.html");
    desk.json("run survey --virtual-time --set site.file=site.csv --report site.html");
    desk.json("jitter -t2 -l200 --report jitter.html");
    for mission in ["spacer", "live-line", "crossing", "snake", "survey"] {
        desk.json(&format!("run {mission} --virtual-time --report {mission}.html"));
        pages.push(desk.path(&format!("{mission}.html")));
    }

    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/report/open_pages.py");
    let screenshots = concat!(env!("CARGO_TARGET_TMPDIR"), "/pages");
    let opened = Command::new("python3").arg(script).arg(screenshots).args(&pages).output().unwrap();
    assert!(opened.status.success(), "{}", String::from_utf8_lossy(&opened.stderr));
    let seen: Vec<Value> = serde_json::from_slice(&opened.stdout).unwrap();
    assert_eq!(seen.len(), pages.len());
    for (page, seen) in pages.iter().zip(&seen) {
        for trouble in ["requests", "errors", "blank_charts", "clipped_text", "too_wide_at"] {
            assert_eq!(seen[trouble], json!([]), "{trouble} in {page:?}");
        }
        assert!(seen["charts"].as_u64().unwrap() >= 3, "{page:?}");
    }
    assert_eq!(seen[1]["slider"], Value::Null);
    for (page, seen) in pages.iter().zip(&seen).skip(2) {
        let moved =
            json!({"drawing": true, "cursors": true, "figures": true, "by_chart": true, "by_playing": true});
        assert_eq!(seen["slider"], moved, "{page:?}");
    }
    assert!(seen[0]["labels"].as_array().unwrap().contains(&MARKUP.into()));
}
