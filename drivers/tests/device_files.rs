//! Reading EDS and DCF files, as vendors and editors write them.

use hotstick_drivers::canopen::Address;
use hotstick_drivers::canopen::eds::{Access, DeviceFile, EdsError, MAX_FILE_LEN};
use rand::{RngExt, SeedableRng};

const FILE: &str = "\
[FileInfo]
FileName=example.dcf
; A comment.
[1016]
ObjectType=0x8
DataType=0x0007
AccessType=rw
CompactSubObj=3
[1016Value]
NrOfEntries=1
2=0x10064
[1800]
SubNumber=1
[1800sub1]
DataType=0x0007
AccessType=rw
DefaultValue=$NodeID + 0x180
ParameterValue=0x1A0
[2000]
ParameterName=Node-ID
DataType=5
AccessType=rw
ParameterValue=32
[2001]
DataType=3
AccessType=rww
ParameterValue=-2 ; A comment.
[2001sub0]
DataType=5
AccessType=rw
ParameterValue=0xFF
[2002]
DataType=8
AccessType=rw
ParameterValue=1.5
[2003]
DataType=9
AccessType=rw
ParameterValue=left; wrist
[2004]
DataType=6
AccessType=wo
ParameterValue=010+$NODEID
[6098]
DataType=2
AccessType=const
ParameterValue=0
";

#[test]
fn values_are_written_as_their_types_say() {
    let file = DeviceFile::parse(FILE).unwrap();
    let written: Vec<_> =
        file.parameters(3).iter().map(|each| (each.address.index, each.value.to_vec())).collect();
    let expected: [(u16, &[u8]); 4] = [
        (0x2001, &[0xFE, 0xFF]),
        (0x2002, &1.5f32.to_le_bytes()),
        (0x2003, b"left; wrist"),
        (0x2004, &[11, 0]),
    ];
    assert_eq!(written, expected.map(|(index, value)| (index, value.to_vec())));

    let entry = |index, sub| file.entry(Address::new(index, sub)).unwrap();
    assert_eq!(entry(0x1800, 1).default.as_ref().unwrap().bytes(3), [0x83, 1, 0, 0]);
    assert_eq!((entry(0x1016, 0).access, entry(0x1016, 3).access), (Access::ReadOnly, Access::ReadWrite));
}

#[test]
fn all_that_is_not_written_is_listed() {
    assert_eq!(
        DeviceFile::parse(FILE).unwrap().notes(),
        [
            "line 28: ignored [2001sub0]: object 0x2001 is a plain variable",
            "overrode 0x2000: node ids and the bit rate come from the profile",
            "overrode 0x6098: read-only",
            "overrode 0x1800: the master maps one PDO each way",
            "overrode 0x1016: the master sets heartbeats and watchdogs",
        ]
    );
}

#[test]
fn only_schunks_value_at_0x200e_is_left_to_the_master() {
    let written = |objects: &[&str]| {
        let section = |name| format!("[{name}]\nDataType=5\nAccessType=rw\nParameterValue=1\n");
        let file = DeviceFile::parse(&objects.iter().map(section).collect::<String>()).unwrap();
        file.parameters(3).iter().map(|each| each.address.index).collect::<Vec<_>>()
    };
    assert_eq!(written(&["200E", "2050"]), [0x200E, 0x2050]);
    assert_eq!(written(&["200Dsub1", "200E", "2050"]), [0x200D, 0x2050]);
}

#[test]
fn line_ends_marks_blanks_and_case_change_nothing() {
    let parameters = |text: &str| DeviceFile::parse(text).unwrap().parameters(3);
    for variant in [
        format!("\u{FEFF}{}\u{1A}", FILE.replace('\n', "\r\n")),
        FILE.replace('\n', "\r"),
        FILE.replace('=', " = ").replace('\n', " \t\n\n  "),
        FILE.replace("DataType", "DATATYPE").replace("sub", "SUB").replace("=rw", "=RW"),
    ] {
        assert_eq!(parameters(&variant), parameters(FILE));
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (right, wrong, message) in [
        ("=32", "=300", "line 23: ParameterValue is `300`; expected a whole number that fits"),
        ("=1.5", "=1,5", "line 35: ParameterValue is `1,5`; expected a number"),
        ("=1.5", "=1e39", "line 35: ParameterValue is `1e39`; expected a number that fits"),
        ("=1.5", "=nan", "line 35: ParameterValue is `nan`; expected a number"),
        ("=wo", "=w", "line 42: AccessType is `w`; expected ro, wo"),
        ("DataType=8\n", "", "line 32: [2002] has no DataType"),
        ("[2002]", "[2002", "line 32: a section's name lacks"),
        ("[2002]", "[2001]", "line 32: 0x2001:00 is defined twice"),
        ("[2002]", "[20O2]", "line 32: [20O2] describes an object, but"),
        ("=32", "=32\nParameterValue=33", "line 24: ParameterValue is given twice"),
        ("2=0x10064", "4=0x10064", "line 11: a value for 0x1016:04"),
        ("[FileInfo]", "<?xml version=\"1.0\"?>", "line 1: expected a section"),
    ] {
        let error = DeviceFile::parse(&FILE.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
    assert_eq!(DeviceFile::parse(""), Err(EdsError::NoObjects));
    assert_eq!(DeviceFile::parse(&"\n".repeat(MAX_FILE_LEN + 1)), Err(EdsError::TooLarge));
    let arrays =
        (0x2000..0x3000).map(|index| format!("[{index:X}]\nDataType=7\nAccessType=rw\nCompactSubObj=254\n"));
    assert_eq!(DeviceFile::parse(&arrays.collect::<String>()), Err(EdsError::TooLarge));
}

#[test]
fn a_damaged_file_is_read_or_refused_at_one_of_its_lines() {
    let mut random = rand_pcg::Pcg32::seed_from_u64(1);
    let pieces =
        ["", "\n", "[", "]", "=", "-", "+", "0x", "é", "sub", "$NODEID", "99999999999999999999", ";"];
    for _ in 0..5000 {
        let mut text = FILE.to_owned();
        for _ in 0..random.random_range(1..4) {
            let start = text.floor_char_boundary(random.random_range(0..text.len()));
            let end = text.floor_char_boundary(start + random.random_range(0..4));
            text.replace_range(start..end, pieces[random.random_range(0..pieces.len())]);
        }
        match DeviceFile::parse(&text) {
            Ok(file) => assert!(file.parameters(127).len() <= file.entries().count()),
            Err(EdsError::Line { line, .. }) => assert!(line <= text.lines().count()),
            Err(error) => panic!("{error}"),
        }
    }
}
