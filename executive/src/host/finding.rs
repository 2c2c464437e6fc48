//! What the audit says about one setting.

use std::fmt;

use serde::Serialize;

/// One line of the audit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was looked at, in a word or two.
    pub topic: &'static str,
    /// How much it matters.
    pub grade: Grade,
    /// What was found.
    pub found: String,
    /// What to do, if anything.
    pub remedy: Option<Remedy>,
}

/// How much a finding matters, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Grade {
    /// As it should be.
    Good,
    /// The host does not say.
    Unknown,
    /// A run works, but with more latency than it need have.
    Advice,
    /// A real-time run cannot work.
    Fatal,
}

/// How to mend a finding, for each way of starting the program. It displays as indented lines.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Remedy {
    /// From a shell.
    pub shell: String,
    /// For a service, or to make a setting last. `None` if it is as for a shell.
    pub systemd: Option<String>,
    /// For a container. `None` if it is done on the host, as for a shell.
    pub docker: Option<String>,
}

impl Finding {
    /// Something that needs no change.
    pub fn good(topic: &'static str, found: impl Into<String>) -> Self {
        Self { topic, grade: Grade::Good, found: found.into(), remedy: None }
    }

    /// Something that costs latency.
    pub fn advice(topic: &'static str, found: impl Into<String>, remedy: Remedy) -> Self {
        Self { topic, grade: Grade::Advice, found: found.into(), remedy: Some(remedy) }
    }

    /// Something that rules out a real-time run.
    pub fn fatal(topic: &'static str, found: impl Into<String>, remedy: Remedy) -> Self {
        Self { grade: Grade::Fatal, ..Self::advice(topic, found, remedy) }
    }

    pub(super) fn unknown(topic: &'static str, path: &str) -> Self {
        Self { grade: Grade::Unknown, ..Self::good(topic, format!("cannot read {path}")) }
    }

    pub(super) fn advice_unless(is_good: bool, topic: &'static str, found: String, remedy: Remedy) -> Self {
        if is_good { Self::good(topic, found) } else { Self::advice(topic, found, remedy) }
    }
}

impl Remedy {
    /// One step that serves wherever the program runs.
    pub fn anywhere(step: impl Into<String>) -> Self {
        Self { shell: step.into(), ..Self::default() }
    }

    pub(super) fn each(
        shell: impl Into<String>,
        systemd: impl Into<String>,
        docker: impl Into<String>,
    ) -> Self {
        Self { shell: shell.into(), systemd: Some(systemd.into()), docker: Some(docker.into()) }
    }

    /// Writes `value` to a file in `/proc/sys` or `/sys`, now and at every boot.
    pub(super) fn write(path: &str, value: &str) -> Self {
        let (shell, systemd) = match path.strip_prefix("/proc/sys/") {
            Some(name) => {
                let setting = format!("{}={value}", name.replace('/', "."));
                (format!("sudo sysctl {setting}"), format!("`{setting}` in /etc/sysctl.d/90-realtime.conf"))
            }
            None => (
                format!("echo {value} | sudo tee {path}"),
                format!("`w {path} - - - - {value}` in /etc/tmpfiles.d/realtime.conf"),
            ),
        };
        Self { shell, systemd: Some(systemd), docker: None }
    }

    pub(super) fn boot_with(parameter: &str) -> Self {
        Self::anywhere(format!("add `{parameter}` to the kernel's command line, and reboot"))
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(systemd) = &self.systemd else { return write!(f, "  {}", self.shell) };
        let docker = self.docker.as_deref().unwrap_or("the same, on the host");
        write!(f, "  shell:   {}\n  systemd: {systemd}\n  Docker:  {docker}", self.shell)
    }
}
