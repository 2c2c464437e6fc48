use hotstick_recording::magnetic::{FieldUnit, Pose, Reading, Readings};
use hotstick_recording::{Clock, ErrorKind, Export, Log, Place, ReadError, ReadOptions, TimeUnit};

use crate::{assert_warns, read_bytes, read_with, refusal, save, stamps};

const CLEAN: &str = "time,sensor,bx_ut,by_ut,bz_ut\n0.005,é,1.5,-2.25,30\n0.010,é,1.234,-2.5,31\n";

type Sample = (i64, String, [f64; 3]);

/// The samples in microtesla, and the warnings about them.
fn samples_in(
    bytes: impl AsRef<[u8]>,
    unit: Option<FieldUnit>,
) -> Result<(Vec<Sample>, Vec<String>), ReadError> {
    let file = save(bytes);
    let (mut readings, mut found) = (Readings::new(&[], unit, Clock::Log), Vec::new());
    Log::open(&file.path, &ReadOptions::default())?
        .summarize(|message| readings.read(message, &mut |one| found.push(one)))?;
    let sample = |reading| {
        let Reading::Field { stamp, sensor, field, .. } = reading else { panic!("{reading:?}") };
        let sensor = &readings.sensors()[sensor];
        (stamp, sensor.name.clone(), field.map(|part| part * sensor.unit.map_or(1.0, FieldUnit::microtesla)))
    };
    Ok((found.into_iter().map(sample).collect(), readings.warnings().collect()))
}

fn samples(bytes: impl AsRef<[u8]>) -> Vec<Sample> {
    samples_in(bytes, None).unwrap().0
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let expected =
        [(5_000_000, "é".to_owned(), [1.5, -2.25, 30.0]), (10_000_000, "é".to_owned(), [1.234, -2.5, 31.0])];
    let (header, body) = CLEAN.split_once('\n').unwrap();
    let with_units = "Time,Sensor,Bx,By,Bz\ns,,µT,µT,µT\n";
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace('\n', ",\n") + ",,,,,\n  \n",
        CLEAN.replace('-', "\u{2212}"),
        CLEAN
            .lines()
            .map(|line| format!("\"{}\"\n", line.replace(',', "\", \"").replace('.', ",")))
            .collect(),
        format!("Field test, day 2\nTime,12:30\n\n{}\n\n# a remark\n{body}", header.to_uppercase()),
        format!("sep=,\n{with_units}{body}"),
        body.lines().map(|row| format!("{with_units}{row}\n")).collect(),
        format!("```csv\n{header}\n{}```\n", body.replacen('\n', &format!("\n{header}\n"), 1)),
    ];
    let latin1 = CLEAN.chars().map(|letter| letter as u8).collect();
    let others = [utf16(&format!("\u{feff}{CLEAN}")), utf16(CLEAN), latin1];
    for bytes in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_eq!(samples(&bytes), expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn other_tools_name_their_columns_in_their_own_ways() {
    for table in [
        "\"Time (s)\",\"Magnetic Field x (µT)\",\"Magnetic Field y (µT)\",\"Magnetic Field z (µT)\"\n2E0,1,2,4",
        "%time,field.magnetic_field.x,field.magnetic_field.y,field.magnetic_field.z\n2000000000,1e-6,2e-6,4e-6",
        "TIME (S),X (ΜT),Y (ΜT),Z (ΜT)\n2,1,2,4",
        "time_ms;mx [nT];my [nT];mz [nT];gyro_x\n2000;1000;2000;4000;9",
        "secs,nsecs,mag_x_gauss,mag_y_gauss,mag_z_gauss\n2,0,0.01,0.02,0.04",
        "timestamp,bx_ut,by_ut,bz_ut\n1970-01-01T00:00:02Z,1,2,4",
    ] {
        assert_eq!(samples(table), [(2_000_000_000, "mag".to_owned(), [1.0, 2.0, 4.0])], "{table}");
    }
}

#[test]
fn a_column_for_each_axis_and_sensor_may_leave_cells_empty() {
    let table = "t,mag1_x,mag1_y,mag1_z,left_bx,left_by,left_bz\n0,1,2,3,,,\n1,4,5,6,7,8,9\n";
    let found: Vec<_> = samples(table).into_iter().map(|(_, sensor, field)| (sensor, field[0])).collect();
    assert_eq!(found, [("mag1".into(), 1.0), ("mag1".into(), 4.0), ("left".into(), 7.0)]);
}

#[test]
fn a_pose_comes_in_its_stated_unit() {
    let file = save("time,bx_ut,by_ut,bz_ut,x (mm),y (mm),z (mm),qw,qx,qy,qz\n0,1,2,3,500,0,250,1,0,0,0\n");
    let (mut log, mut found) = (Log::open(&file.path, &ReadOptions::default()).unwrap(), Vec::new());
    Readings::default()
        .read(&log.next_message().unwrap().unwrap(), &mut |reading| found.push(reading))
        .unwrap();
    let pose = Some(Pose { position: [0.5, 0.0, 0.25], rotation: [0.0, 0.0, 0.0, 1.0] });
    assert_eq!(found, [Reading::Field { stamp: 0, sensor: 0, field: [1.0, 2.0, 3.0], pose, ticks: None }]);
}

#[test]
fn a_unit_is_never_guessed() {
    let gauss_as_tesla = "time,bx_t,by_t,bz_t\n0,0.25,0,0.5\n";
    let (found, warnings) = samples_in(gauss_as_tesla, None).unwrap();
    assert!(found[0].2[0] == 250_000.0 && warnings[0].contains("--field-unit gauss"), "{warnings:?}");
    let (found, warnings) = samples_in(gauss_as_tesla, Some(FieldUnit::Gauss)).unwrap();
    assert_eq!((found[0].2[0], warnings.len()), (25.0, 0));
    assert!(samples_in("time,bx,by,bz\n0,1,2,3\n", None).unwrap().1[0].contains("not stated"));

    let (file, mut options) = (save("timestamp,volts\n1500,3\n"), ReadOptions::default());
    let (_, summary) = read_with(&file.path, &options).unwrap();
    assert_warns(&summary, "--time-unit");
    options.time_unit = Some(TimeUnit::Milliseconds);
    assert_eq!(
        (summary.start_ns, stamps(&read_with(&file.path, &options).unwrap().0)),
        (None, vec![1_500_000_000])
    );
}

#[test]
fn a_bad_table_is_refused_with_the_line_and_the_cause() {
    let nine_sensors: String = (1..10).map(|n| format!("1,s{n},1,2,3\n")).collect();
    for (rows, line, cause) in [
        ("1,a,1,oops,3\n", 4, "column \"by_ut\": \"oops\" is not a number"),
        ("1,a,1,inf,3\n", 4, "\"inf\" is not a number"),
        ("soon,a,1,2,3\n", 4, "column \"time\": \"soon\" is no time"),
        ("1580877009674889993,a,1,2,3\n", 4, "--time-unit"),
        ("1,a,1,2\n", 4, "ends after 4 of the header's 5 cells"),
        ("1,a,1,5,2,3\n", 4, "has 6 cells"),
        ("1,,1,2,3\n", 4, "names no sensor"),
        ("1,a,\"1,234\",2,3\n", 4, "thousands or decimals"),
        ("1,\"a,1,2,3\n1,a,1,2,3\n", 4, "quote"),
        (&nine_sensors, 11, "limit of 8"),
    ] {
        let error = samples_in(format!("{CLEAN}{rows}"), None).unwrap_err();
        assert!(error.place() == Place::Line(line) && error.to_string().contains(cause), "{error}");
    }
    for (header, cause) in [
        ("time,bx_ut,by_ut", "\"bz_ut\" is missing"),
        ("time,bx_ut,by_ut,bz_nt", "differ in their unit"),
        ("time,bx,by,bz,Bx", "mean the same"),
        ("time,bx,by,bz,x,y,z,qx,qy,qz", "\"qw\" is missing"),
        ("time (s),Time (ms),bx", "--time-column"),
    ] {
        let error = samples_in(format!("{header}\n1,2,3\n"), None).unwrap_err();
        assert!(error.place() == Place::Line(1) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn what_is_no_log_says_what_it_is() {
    for (bytes, cause) in [
        (&b""[..], "empty"),
        (b"FMT, 128, 89, FMT, BBnNZ, Type,Length\n", "the .bin file"),
        (b"\x1F\x8B\x08", "gunzip"),
        (b"PK\x03\x04", "as CSV"),
        (b"a,b\n1,2\n", "time column"),
    ] {
        assert!(refusal(bytes).to_string().contains(cause), "{cause}");
    }
    assert_eq!(refusal("x".repeat(2 << 20)).kind(), ErrorKind::PastLimit);
}

#[test]
fn a_sample_without_a_number_is_left_out_and_counted() {
    let (found, warnings) = samples_in(format!("{CLEAN}0.015,é,NaN,1,2\n0.020,é,1,,2\n"), None).unwrap();
    assert!(found.len() == 2 && warnings[0].contains("line 4") && warnings[0].ends_with('2'), "{warnings:?}");
}

#[test]
fn a_cut_anywhere_in_the_last_row_is_noticed() {
    let row = "1.000,\"a b\",-2.500\n";
    let table = format!("time,sensor,volts\n{}", row.repeat(101));
    assert!(read_bytes(table.trim_end()).1.complete);
    for missing in 2..row.len() {
        let (seen, summary) = read_bytes(&table[..table.len() - missing]);
        assert_eq!((seen.len(), summary.complete), (100, false), "{missing}");
        assert_warns(&summary, "line 102");
    }
}

#[test]
fn one_sensor_after_another_is_read_in_order_of_time() {
    let (seen, summary) = read_bytes("time,sensor,n\n1,a,0\n3,a,3\n1,b,1\n2,b,2\n");
    assert_eq!(seen.iter().map(|row| row.value["n"].as_i64().unwrap()).collect::<Vec<_>>(), [0, 1, 2, 3]);
    assert_eq!((summary.largest_gap_ns, summary.warnings.len()), (1_000_000_000, 0));
}

#[test]
fn both_clocks_are_kept_and_backward_steps_are_counted() {
    let file = save("%time,field.header.stamp\n1000,50\n2000,0\n3000,40\n");
    let mut options = ReadOptions::default();
    let (seen, summary) = read_with(&file.path, &options).unwrap();
    let stream = &summary.streams[0];
    assert_eq!(stamps(&seen), [1000, 2000, 3000]);
    assert_eq!((stream.backward_steps, stream.header_backward_steps, stream.zero_header_stamps), (0, 1, 1));

    options.clock = Clock::Header;
    let (seen, summary) = read_with(&file.path, &options).unwrap();
    assert_eq!((stamps(&seen), summary.duration_ns), (vec![50, 1050, 40], 1000));
    assert_warns(&summary, "backwards once, at line 4");
}

#[test]
fn an_export_keeps_text_as_text_and_numbers_as_numbers() {
    let file = save("time;sensor;=note;volts\n0,5;a;=cmd();-1,5\n1;b;x;2\n1,5;a;007;3\n");
    let open = || Log::open(&file.path, &ReadOptions::default()).unwrap();
    let mut out = Vec::new();
    Export::prepare(open(), Some("a")).unwrap().0.write(&mut out).unwrap();
    assert_eq!(
        String::from_utf8(out).unwrap(),
        "time,sensor,'=note,volts\n0.5,a,'=cmd(),-1.5\n1.5,a,'007,3\n"
    );
    for name in [None, Some("c")] {
        assert!(Export::prepare(open(), name).err().unwrap().to_string().ends_with("\"a\", \"b\""));
    }
}
