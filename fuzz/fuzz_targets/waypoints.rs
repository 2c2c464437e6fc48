//! Any bytes as a mission file. What is read must read again once it is written.
#![no_main]

use std::fs;
use std::sync::LazyLock;

use hotstick_recording::waypoints;
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    fs::write(FILE.path(), bytes).unwrap();
    if let Ok(items) = waypoints::read(FILE.path()) {
        let mut text = Vec::new();
        waypoints::write(&items, &mut text).unwrap();
        fs::write(FILE.path(), text).unwrap();
        assert_eq!(waypoints::read(FILE.path()).unwrap().len(), items.len());
    }
});
