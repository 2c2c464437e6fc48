//! Profiles as people write them, right and wrong.

use std::time::Duration;

use hotstick_rt_config::missions::survey::{Firmware, SurveyProfile};
use hotstick_rt_config::missions::{self, spacer::SpacerProfile};
use hotstick_rt_config::{Document, Error, Profile, with_defaults};

fn load(text: &str, assignments: &[&str]) -> Result<Profile<SpacerProfile>, Error> {
    let mut document = Document::parse(None, "rig.toml", text)?;
    assignments.iter().try_for_each(|assignment| document.set(assignment))?;
    document.adapt(&[0, 1]);
    document.profile()
}

#[test]
fn the_printed_profile_reads_back_as_the_built_in_one() {
    let (_, printed) = missions::find("spacer").unwrap();
    assert_eq!(format!("{:?}", load(printed, &[]).unwrap()), format!("{:?}", load("", &[]).unwrap()));
}

#[test]
fn config_explains_every_table() {
    for (mission, text) in missions::BUILT_IN {
        // Tasks are explained among the shared tables, sensors with the first of them, and wheels by their keys.
        let mut explained = std::collections::HashSet::from([Some("tasks"), Some("wheels")]);
        for table in text.split("\n\n").filter(|lines| lines.contains("\n[") || lines.starts_with('[')) {
            let name = table.lines().find_map(|line| line.strip_prefix('[')?.split(['.', ']']).next());
            if table.contains('#') {
                explained.insert(name);
            }
            assert!(explained.contains(&name), "{mission}: {table}");
        }
    }
}

#[test]
fn set_goes_over_the_file_and_the_file_over_the_built_in_profile() {
    let profile =
        load("[spacer]\ngain_up = 2\ngain_turn = 2", &["spacer.gain_turn = 3", "arm.tip=flange"]).unwrap();
    let spacer = profile.mission.spacer;
    assert_eq!([spacer.gain_across, spacer.gain_up, spacer.gain_turn], [1.25, 2.0, 3.0]);
    assert_eq!(profile.common.arm.tip, "flange");
}

#[test]
fn a_text_stays_a_text_though_it_looks_like_a_number() {
    for (typed, tip) in [("7", "7"), ("true", "true"), ("2026-05-01", "2026-05-01"), ("\"7\"", "7")] {
        assert_eq!(load("", &[&format!("arm.tip={typed}")]).unwrap().common.arm.tip, tip);
    }
    let mut document = Document::load(Some("survey"), None).unwrap();
    document.set("autopilot.firmware=4.10").unwrap();
    assert_eq!(document.profile::<SurveyProfile>().unwrap().mission.autopilot.firmware, Firmware::Since45);
}

#[test]
fn an_error_names_its_place_and_its_cause() {
    for (text, place, cause) in [
        ("\n[tasks.servo]\nrate_hx = 40", "rig.toml:3", "did you mean `tasks.servo.rate_hz`"),
        ("[nonsense]", "rig.toml:1", "unknown key `nonsense`"),
        ("[tasks.servo]\nrate_hz = 0", "rig.toml:2", "`tasks.servo.rate_hz`: must be from 0.01"),
        ("[tasks.servo]\nrate_hz = 30", "rig.toml:2", "use 25 or 32"),
        ("[tasks.servo]\npriority = 1\ndeadline_ms = 26", "rig.toml:3", "past the period (25ms)"),
        ("tasks.servo.priority = 0", "rig.toml:1", "from 1 to 99"),
        ("tasks.servo = 3", "rig.toml:1", "is a table"),
        ("spacer.gain_up = nan", "rig.toml:1", "finite"),
        ("spacer.gain_up = \"high\"", "rig.toml:1", "invalid type"),
        ("\n\narm.nodes = [3, 4, 500]", "rig.toml:3", "500"),
        ("[sensors.mag4]\nbaud = 9600", "rig.toml:2", "missing field"),
        ("spacer.ceiling_m = 350", "rig.toml:1", "from -5 to 5 m"),
        ("line.radius_m = 12", "rig.toml:1", "from 0 to 5 m"),
        ("sensors.mag2.baud = 0", "rig.toml:1", "`sensors.mag2.baud`: must be above zero"),
        ("safety.mission_silence_ms = 60", "rig.toml:1", "two periods of `mission` (50ms) must fit"),
        ("mission = \"paint\"", "rig.toml:1", "no mission `paint`"),
        ("[can]\nbit_rate = 500,000", "rig.toml:2", ""),
    ] {
        let error = load(text, &[]).unwrap_err();
        assert!(error.place == place && error.cause.contains(cause), "{text}: {error}");
    }
    assert_eq!(load("", &["can.bit_rate=-1"]).unwrap_err().place, "--set can.bit_rate=-1");
}

#[test]
fn a_number_must_be_finite_inside_a_list_of_tables_too() {
    let text = "platform.parts = [{ name = 'rail', from = [0, 0, 0], to = [1, 0, 0], radius = nan }]";
    let error = Document::parse(Some("live-line"), "rig.toml", text).unwrap_err();
    assert_eq!(error.to_string(), "rig.toml:1: `platform.parts` must be a finite number");
}

#[test]
fn the_schedule_follows_a_changed_rate_and_the_allowed_cores() {
    let mut document =
        Document::parse(None, "", "tasks.localizer.rate_hz = 200\ncan.sync_period_ms = 10").unwrap();
    document.set("tasks.bolts.core=9").unwrap();
    document.adapt(&[4, 6, 7]);
    let tasks = document.common().unwrap().tasks;
    assert_eq!(tasks["localizer"].deadline, Duration::from_millis(5));
    assert_eq!(
        (tasks["sync"].period, tasks["rig"].offset),
        (Duration::from_millis(2), Duration::from_millis(1))
    );
    assert_eq!(
        ["rig", "sync", "bolts", "mission"].map(|name| tasks[name].core),
        [Some(4), Some(6), Some(9), None]
    );
}

#[test]
fn the_servos_delay_follows_the_schedule_unless_it_is_set() {
    let delay_us = |keys: &str| {
        let mut document = Document::parse(None, "", keys).unwrap();
        document.adapt(&[0, 1]);
        document.common().unwrap().servo.delay.as_micros()
    };
    let fast = "can.sync_period_ms = 4\ntasks.servo.rate_hz = 250\n";
    assert_eq!([delay_us(""), delay_us(fast)], [40_000, 20_500]);
    assert_eq!(delay_us(&format!("{fast}servo.delay_ms = 40")), 40_000);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let text = "# Zorić\r\n[spacer]\r\ngain_up = 2.5\r\n";
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin = b"# Gr\xfc\xdfe\n[spacer]\ngain_up = 2.5".to_vec();
    for (index, bytes) in [format!("\u{feff}{text}").into_bytes(), utf16, latin].into_iter().enumerate() {
        let path = format!("{}/saved-{index}.toml", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(&path, bytes).unwrap();
        let profile = Document::load(None, Some(path.as_ref())).unwrap().profile::<SpacerProfile>().unwrap();
        assert_eq!(profile.mission.spacer.gain_up, 2.5);
    }
}

#[test]
fn a_folder_of_packages_is_found_beside_its_profile() {
    let rig = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("rig-with-packages");
    std::fs::create_dir_all(rig.join("packages")).unwrap();
    std::fs::write(rig.join("rig.toml"), "arm.package_path = ['packages', 'elsewhere']").unwrap();
    let arm = Document::load(None, Some(&rig.join("rig.toml"))).unwrap().common().unwrap().arm;
    assert_eq!(arm.package_path, [rig.join("packages"), "elsewhere".into()]);
}

#[test]
fn only_the_spacers_world_follows_its_line_and_its_tool() {
    let own =
        "[arm]\ntool = 'hook.urdf'\n[line]\nspacing_m = 0.5\n[sim]\nspacing_m = 2.0\nstart_rad = [1.0]\n";
    let mut document =
        Document::load_among(&[("own", &with_defaults("own", own).unwrap())], None, None).unwrap();
    document.adapt(&[0, 1]);
    assert_eq!(document.value::<f64>("sim.spacing_m").unwrap(), 2.0);
    assert_eq!(document.value::<Vec<f64>>("sim.start_rad").unwrap(), [1.0]);

    let sim = load("", &["arm.tool=hook.urdf", "line.spacing_m=0.5"]).unwrap().mission.sim;
    assert_eq!((sim.spacing_m, sim.start_rad.len()), (0.5, 0));
}

#[test]
fn a_bare_word_is_the_name_of_a_file_only_under_a_key_for_one() {
    let document =
        Document::parse(None, "", "[arm]\nurdf = 'arm'\ntool = 'hook.urdf'\ntip = 'hook'").unwrap();
    let named: Vec<_> = document.file_names().map(|(_, name)| name).filter(|name| !name.is_empty()).collect();
    assert!(named.len() == 2 && named.contains(&"arm") && named.contains(&"hook.urdf"), "{named:?}");
}
