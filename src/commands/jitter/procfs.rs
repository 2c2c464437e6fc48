//! What `/proc` tells of this computer, and of who has had each core. What cannot be read is empty.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

/// The unit of `/proc/stat`, on every architecture in use (proc(5)).
const USER_TICK: Duration = Duration::from_millis(10);

pub(super) fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).trim().to_owned()
}

pub(super) fn kernel(name: &str) -> String {
    read(format!("/proc/sys/kernel/{name}"))
}

pub(super) fn processor() -> String {
    processor_in(&read("/proc/cpuinfo"))
}

/// ARM's kernel names no model, but the board, and the numbers of the core's maker and design.
fn processor_in(cpuinfo: &str) -> String {
    let field = |name: &str| {
        let mut fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    let arm = || {
        let core = format!("ARM implementer {} part {}", field("CPU implementer")?, field("CPU part")?);
        Some(field("Model").map_or_else(|| core.clone(), |board| format!("{board} ({core})")))
    };
    field("model name").map(str::to_owned).or_else(arm).unwrap_or_else(|| "unknown".to_owned())
}

/// Since the boot.
#[derive(Default)]
pub(super) struct CoreCounters {
    stat: String,
    interrupts: String,
}

impl CoreCounters {
    /// Only reads. Most readings are never asked about, and need no parsing.
    pub(super) fn read() -> Self {
        Self { stat: read("/proc/stat"), interrupts: read("/proc/interrupts") }
    }

    /// How long a hypervisor ran something else while the core had work.
    pub(super) fn stolen(&self, core: usize) -> Duration {
        let label = format!("cpu{core} ");
        let ticks = self.stat.lines().find_map(|line| line.strip_prefix(&label)?.split_whitespace().nth(7));
        ticks.and_then(|ticks| ticks.parse().ok()).map_or(Duration::ZERO, |ticks| USER_TICK * ticks)
    }

    /// By their device's name. The core's own timer, which wakes the threads, is left out.
    pub(super) fn interrupts(&self, core: usize) -> BTreeMap<String, u64> {
        let (mut lines, mut counts) = (self.interrupts.lines(), BTreeMap::new());
        let header: Vec<_> = lines.next().unwrap_or_default().split_whitespace().collect();
        let Some(column) = header.iter().position(|name| *name == format!("CPU{core}")) else {
            return counts;
        };
        for (source, rest) in lines.filter_map(|line| line.trim().split_once(':')) {
            let words: Vec<_> = rest.split_whitespace().collect();
            let Some((cells, description @ [.., device])) = words.split_at_checked(header.len()) else {
                continue;
            };
            let name =
                if source.parse::<u32>().is_ok() { (*device).to_owned() } else { description.join(" ") };
            if source != "LOC" && name != "arch_timer" {
                *counts.entry(name).or_default() += cells[column].parse::<u64>().unwrap_or(0);
            }
        }
        counts
    }
}

/// How long one of our threads has been ready to run without getting its core (the kernel's sched-stats.rst).
pub(super) struct RunQueueClock(File);

impl RunQueueClock {
    pub(super) fn open(thread_id: u32) -> Option<Self> {
        File::open(format!("/proc/self/task/{thread_id}/schedstat")).ok().map(Self)
    }

    pub(super) fn read(&self) -> Option<Duration> {
        let mut text = [0; 80];
        let length = self.0.read_at(&mut text, 0).ok()?;
        str::from_utf8(&text[..length]).ok()?.split(' ').nth(1)?.parse().ok().map(Duration::from_nanos)
    }
}

/// A thread of any process.
pub(super) struct KernelThread {
    pub(super) id: u32,
    pub(super) name: String,
    /// Where it last ran.
    pub(super) core: usize,
    /// Zero for a normal thread.
    pub(super) priority: u8,
    pub(super) has_run: Duration,
}

impl KernelThread {
    pub(super) fn read(folder: &Path) -> Option<Self> {
        let (stat, schedstat) = (read(folder.join("stat")), read(folder.join("schedstat")));
        // The name may hold anything. The fields after it are numbered from 3 in proc(5).
        let ((id, _), (head, rest)) = (stat.split_once(' ')?, stat.rsplit_once(')')?);
        let field = |number: usize| rest.split_whitespace().nth(number - 3);
        Some(Self {
            id: id.parse().ok()?,
            name: head.split_once('(')?.1.to_owned(),
            core: field(39)?.parse().ok()?,
            priority: field(40)?.parse().ok()?,
            has_run: Duration::from_nanos(schedstat.split(' ').next()?.parse().unwrap_or(0)),
        })
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        let entries =
            |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_process =
            |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0].is_ascii_digit());
        let processes = entries(Path::new("/proc")).filter(move |path| is_process(path));
        processes
            .flat_map(move |process| entries(&process.join("task")))
            .filter_map(|thread| Self::read(&thread))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_are_found_by_core_where_one_is_offline() {
        let counters = CoreCounters {
            stat: "cpu  9 9 9 9 9 9 9 9 0 0\ncpu0 1 2 3 4 5 6 7 8 0 0\ncpu2 1 2 3 4 5 6 7 31 0 0".into(),
            interrupts:
                "CPU0  CPU2\n 36:  1  50  PCI-MSIX 1-edge  nvme0q1\n 11:  7  8  GICv3 27 Level arch_timer\n\
                         LOC:  5  6  Local timer interrupts\nTLB:  3  4  TLB shootdowns\nERR:  0"
                    .into(),
        };
        assert_eq!((counters.stolen(2), counters.stolen(1)), (Duration::from_millis(310), Duration::ZERO));
        assert_eq!(counters.interrupts(2), [("nvme0q1".into(), 50), ("TLB shootdowns".into(), 4)].into());
        assert!(counters.interrupts(1).is_empty());
    }

    #[test]
    fn the_processor_is_named_on_x86_and_on_arm() {
        assert_eq!(processor_in("model\t\t: 1\nmodel name\t: AMD EPYC\n"), "AMD EPYC");
        let pi = "CPU implementer\t: 0x41\nCPU part\t: 0xd0b\n\nModel\t\t: Raspberry Pi 5";
        assert_eq!(processor_in(pi), "Raspberry Pi 5 (ARM implementer 0x41 part 0xd0b)");
    }
}
