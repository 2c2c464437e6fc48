//! Reads what `/proc` and `/sys` say. A missing file means unknown.

use std::fs;
use std::path::{Path, PathBuf};

use super::parse_cores;

const CAP_IPC_LOCK: u32 = 14;
const CAP_SYS_NICE: u32 = 23;

/// A machine, as this process sees it.
pub(crate) struct Host {
    pub(super) root: PathBuf,
}

impl Host {
    pub(crate) fn this() -> Self {
        Self { root: "/".into() }
    }

    pub(super) fn path(&self, path: &str) -> PathBuf {
        self.root.join(path.trim_start_matches('/'))
    }

    pub(super) fn text(&self, path: &str) -> Option<String> {
        Some(String::from_utf8_lossy(&fs::read(self.path(path)).ok()?).trim().to_owned())
    }

    pub(super) fn number(&self, path: &str) -> Option<i64> {
        self.text(path)?.parse().ok()
    }

    pub(super) fn cores(&self, path: &str) -> Option<Vec<usize>> {
        parse_cores(&self.text(path)?)
    }

    /// The names in a folder.
    pub(super) fn names(&self, path: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(path)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    /// The first word after `label`, on the line that starts with it.
    fn field(&self, path: &str, label: &str) -> Option<String> {
        let text = self.text(path)?;
        Some(text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.to_owned())
    }

    /// The process's own soft limit, which a service does not share with a shell. `None` is no limit.
    pub(super) fn limit(&self, label: &str) -> Option<u64> {
        self.field("/proc/self/limits", label)?.parse().ok()
    }

    /// How many bytes the process may lock. `None` is any number.
    pub(crate) fn lock_limit(&self) -> Option<u64> {
        self.limit("Max locked memory").filter(|_| !self.has_capability(CAP_IPC_LOCK))
    }

    /// The highest `SCHED_FIFO` priority that the process may take. `None` is any.
    pub(super) fn priority_limit(&self) -> Option<u64> {
        self.limit("Max realtime priority").filter(|_| !self.has_capability(CAP_SYS_NICE))
    }

    /// All that is mapped counts against the lock limit, resident or not.
    pub(super) fn mapped_bytes(&self) -> u64 {
        self.field("/proc/self/status", "VmSize:").and_then(|kib| kib.parse::<u64>().ok()).unwrap_or(0) << 10
    }

    /// Root in a user namespace shows every capability, but these two do not count there.
    fn has_capability(&self, bit: u32) -> bool {
        let set =
            self.field("/proc/self/status", "CapEff:").and_then(|hex| u64::from_str_radix(&hex, 16).ok());
        set.is_some_and(|set| set >> bit & 1 == 1) && !self.is_in_user_namespace()
    }

    pub(super) fn is_in_user_namespace(&self) -> bool {
        self.text("/proc/self/uid_map")
            .is_some_and(|map| !map.split_whitespace().eq(["0", "0", "4294967295"]))
    }

    /// The share of each core that the process's control group may spend under `SCHED_FIFO`, where
    /// version 1 of control groups sets one.
    pub(super) fn group_realtime_share(&self) -> Option<f64> {
        let groups = self.text("/proc/self/cgroup")?;
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|controller| controller == "cpu").then_some(group)
        })?;
        // A container has its own group mounted at the top.
        [group, ""]
            .into_iter()
            .find_map(|group| self.realtime_share(&format!("/sys/fs/cgroup/cpu{group}/cpu.")))
    }

    /// From the files `rt_runtime_us` and `rt_period_us` that start with `prefix`.
    pub(super) fn realtime_share(&self, prefix: &str) -> Option<f64> {
        let runtime = self.number(&format!("{prefix}rt_runtime_us"))?;
        let period = self.number(&format!("{prefix}rt_period_us")).filter(|&period| period > 0)?;
        Some(if runtime < 0 { f64::INFINITY } else { runtime as f64 / period as f64 })
    }

    /// Whether version 2 of control groups has put the process under a CPU controller.
    pub(super) fn is_under_cpu_controller(&self) -> bool {
        let group = self.field("/proc/self/cgroup", "0::").unwrap_or_default();
        let top = self.path("/sys/fs/cgroup");
        Path::new(&group)
            .ancestors()
            .any(|group| top.join(group.strip_prefix("/").unwrap_or(group)).join("cpu.weight").exists())
    }

    /// The value of one of the kernel's boot parameters.
    pub(super) fn boot_parameter(&self, name: &str) -> Option<String> {
        let line = self.text("/proc/cmdline")?;
        let value = line.split_whitespace().rev().find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
        Some(value.unwrap_or_default().to_owned())
    }
}
