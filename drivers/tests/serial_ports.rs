//! Serial ports, over pseudo-terminals.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, iter, thread};

use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent, SerialFault, SerialLine};

fn next_event(line: &mut SerialLine) -> SerialEvent {
    let poll = |_| {
        line.read().or_else(|| {
            std::thread::sleep(Duration::from_millis(1));
            None
        })
    };
    (0..30_000).find_map(poll).expect("the line stayed silent")
}

fn read_exactly(line: &mut SerialLine, count: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < count {
        let SerialEvent::Bytes(chunk) = next_event(line) else { panic!("the line failed") };
        bytes.extend_from_slice(&chunk);
    }
    bytes
}

#[test]
fn every_byte_value_crosses_unchanged_both_ways() {
    let mut device = PseudoTerminal::open().unwrap();
    let mut host = SerialLine::open(&device.path, 1_000_000).unwrap();
    assert_eq!(host.read(), None);
    let bytes: Vec<u8> = (0..=255).collect();
    for chunk in Chunk::split(&bytes) {
        host.write(&chunk);
        device.line.write(&chunk);
    }
    assert_eq!(read_exactly(&mut host, 256), bytes);
    assert_eq!(read_exactly(&mut device.line, 256), bytes);
}

#[test]
fn an_unplugged_device_is_reported_once() {
    let device = PseudoTerminal::open().unwrap();
    let mut host = SerialLine::open(&device.path, 115_200).unwrap();
    drop(device);
    assert_eq!(next_event(&mut host), SerialEvent::Fault(SerialFault::Disconnected));
    host.write(&Chunk::new(b"anyone?").unwrap());
    assert_eq!(host.read(), None);
}

#[test]
fn a_full_line_says_so_and_does_not_block() {
    let device = PseudoTerminal::open().unwrap();
    let mut host = SerialLine::open(&device.path, 115_200).unwrap();
    let chunk = Chunk::new(&[7; Chunk::CAPACITY]).unwrap();
    let event = (0..100_000).find_map(|_| {
        host.write(&chunk);
        host.read()
    });
    assert_eq!(event, Some(SerialEvent::Fault(SerialFault::TransmitFull)));
}

#[test]
fn refusals_name_the_port_and_the_cause() {
    let refusal = |path: &Path| SerialLine::open(path, 115_200).unwrap_err().to_string();
    let device = PseudoTerminal::open().unwrap();
    let _first = SerialLine::open(&device.path, 115_200).unwrap();
    assert!(refusal(&device.path).contains("in use"));
    assert!(refusal(&device.path.with_extension("gone")).contains(".gone: there is no such device"));
    assert!(refusal(Path::new(env!("CARGO_MANIFEST_DIR"))).contains("not a serial port"));
}

/// Whether a program without root's privileges can open `port`.
fn can_be_opened(port: &Path) -> bool {
    const NOBODY: u32 = 65534;
    fs::set_permissions(port, fs::Permissions::from_mode(0o666)).unwrap();
    let open =
        |command: &mut Command| command.args(["-c", "exec 3<$0"]).arg(port).stderr(Stdio::null()).status();
    open(Command::new("sh").uid(NOBODY)).or_else(|_| open(&mut Command::new("sh"))).unwrap().success()
}

#[test]
fn a_later_program_is_kept_out_until_we_have_gone() {
    let device = PseudoTerminal::open().unwrap();
    let host = SerialLine::open(&device.path, 115_200).unwrap();
    assert!(!can_be_opened(&device.path));
    drop(host);
    assert!(can_be_opened(&device.path));
}

#[test]
fn a_simulated_port_outlives_a_user_that_was_killed() {
    const TEST: &str = "a_simulated_port_outlives_a_user_that_was_killed";
    if let Some(port) = env::var_os("DIE_HOLDING") {
        let _host = SerialLine::open(port, 115_200).unwrap();
        std::process::exit(0);
    }
    let mut device = PseudoTerminal::open().unwrap();
    let mut user = Command::new(env::current_exe().unwrap());
    assert!(user.args(["--exact", TEST]).env("DIE_HOLDING", &device.path).output().unwrap().status.success());
    assert!(!can_be_opened(&device.path));
    (0..100).for_each(|_| assert_eq!(device.line.read(), None));
    assert!(can_be_opened(&device.path));
}

#[test]
fn an_earlier_holder_is_named() {
    let device = PseudoTerminal::open().unwrap();
    let mut cat = Command::new("cat").stdin(File::open(&device.path).unwrap()).spawn().unwrap();
    let refusal = || SerialLine::open(&device.path, 115_200).err().map(|error| error.to_string());
    // The child gets its name a moment after it is started.
    let named = format!("in use by `cat` (process {})", cat.id());
    let is_named = (0..1000).any(|_| refusal().is_some_and(|refusal| refusal.contains(&named)));
    cat.kill().and_then(|()| cat.wait()).unwrap();
    assert!(is_named);
}

#[test]
fn a_read_never_sleeps_in_the_kernel() {
    let sleeps = || {
        let status = fs::read_to_string("/proc/thread-self/status").unwrap();
        let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        count.unwrap().trim().parse::<u64>().unwrap()
    };
    let mut device = PseudoTerminal::open().unwrap();
    let mut host = SerialLine::open(&device.path, 115_200).unwrap();
    let mut slept = 0;
    for _ in 0..200 {
        device.line.write(&Chunk::new(b"a packet").unwrap());
        let before = sleeps();
        while host.read().is_some() {}
        slept += sleeps() - before;
        thread::sleep(Duration::from_micros(200));
    }
    // A plain read sleeps nearly every time. Ours can only meet the kernel's worker at the terminal's lock.
    assert!(slept < 20, "{slept}");
}

#[test]
fn a_reader_that_falls_behind_is_told_but_a_burst_is_no_backlog() {
    let mut device = PseudoTerminal::open().unwrap();
    let mut host = SerialLine::open(&device.path, 460_800).unwrap();
    let mut send = |bytes: usize| Chunk::split(&vec![7; bytes]).for_each(|chunk| device.line.write(&chunk));
    for _ in 0..20 {
        send(5300);
        assert_eq!(read_exactly(&mut host, 5300).len(), 5300);
        assert_eq!((host.read(), host.read()), (None, None));
    }
    let job = |_| {
        send(2000);
        thread::sleep(Duration::from_millis(1));
        iter::from_fn(|| host.read()).take(16).find(|event| matches!(event, SerialEvent::Fault(_)))
    };
    assert_eq!((0..30_000).find_map(job), Some(SerialEvent::Fault(SerialFault::Backlog)));
}
