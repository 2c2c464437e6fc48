//! `arm scan`: the nodes on the bus.

mod node;

use std::fmt::{self, Write};
use std::path::PathBuf;

use hotstick_drivers::canopen::object;
use hotstick_drivers::canopen::sdo::SdoError;
use hotstick_rt_config::Document;
use hotstick_runtime::output::{FileKind, Outputs, print_verdict, write_columns};
use hotstick_runtime::{App, Exit, Result, notice, printable};
use serde::Serialize;

use self::node::Node;
use super::bus::{Bus, BusArgs};
use super::model::Model;

/// Those that an SLCAN adapter has, the usual ones first.
const BIT_RATES: [u32; 6] = [1_000_000, 500_000, 250_000, 125_000, 100_000, 50_000];

/// Lists the nodes on the bus, and what each is. It only reads
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm scan --set can.port=can0 --write-config rig.toml")]
pub(super) struct Args {
    /// Starts a profile with the port and the drives that were found
    #[arg(long, value_name = "F.toml")]
    write_config: Option<PathBuf>,
    /// Lets that replace a file
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    bus: BusArgs,
}

#[derive(Serialize)]
struct Scan {
    nodes: Vec<Node>,
    /// Those of `arm.nodes` that did not answer.
    missing: Vec<u8>,
    warnings: Vec<String>,
    simulated: &'static [&'static str],
}

impl Args {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let profile = self.bus.load(app)?;
        let mut outputs = Outputs::new(self.overwrite).with_profile(&self.bus.profile, &profile);
        let file = outputs.claim_if_named(self.write_config.as_deref(), FileKind::IRREPLACEABLE)?;
        // The bus is worth listing before the profile has a model that fits.
        let model = Model::new(&profile, app.built_in_urdf(&profile)?, None).ok();
        let mut bus = Bus::open(&profile, model.as_ref().map_or(&[], |model| &model.start))?;
        let ids = find_nodes(&mut bus);
        let mut scan = Scan {
            nodes: node::describe(&mut bus, &ids, model.as_ref()),
            missing: bus.common.arm.nodes.iter().copied().filter(|node| !ids.contains(node)).collect(),
            warnings: Vec::new(),
            simulated: bus.simulated(),
        };
        if bus.has_other_master {
            scan.warnings
                .push("another master is on the bus, such as a second hotstick or a ROS driver".to_owned());
        }
        scan.warnings.extend(if ids.is_empty() {
            Some(explain_silence(bus, &profile))
        } else {
            bus.trouble()
        });
        if let Some(file) = file.filter(|_| !ids.is_empty()) {
            let path = file.path().display().to_string();
            file.save(first_profile(&profile, &scan.nodes, model.as_ref())?)?;
            notice(format_args!("Wrote {path}."));
        }
        Ok(print_verdict(&scan, self.bus.json, !ids.is_empty()))
    }
}

/// Every CANopen node has a device type. One that is stopped shows only by its heartbeat.
fn find_nodes(bus: &mut Bus) -> Vec<u8> {
    let all: Vec<u8> = (1..=127).collect();
    let answers = bus.read_each(&all, object::DEVICE_TYPE);
    let is_there = |&id: &u8| {
        answers[usize::from(id) - 1] != Err(SdoError::NoAnswer) || bus.heartbeats.contains_key(&id)
    };
    all.into_iter().filter(is_there).collect()
}

fn explain_silence(bus: Bus, profile: &Document) -> String {
    let (rate, is_adapter) =
        (bus.common.can.bit_rate, bus.common.can.port.as_ref().is_some_and(|port| port.contains('/')));
    if bus.has_traffic {
        return format!("the bus carries frames at {rate} bit/s, but no CANopen node answers");
    }
    let trouble = bus.trouble();
    drop(bus);
    // An adapter reports no errors, so only another rate can show that this one is wrong.
    let answers_at = |other: &u32| {
        notice(format_args!("No answer; trying {other} bit/s."));
        let mut profile = profile.clone();
        let keys = [format!("can.bit_rate={other}"), "can.reply_timeout_ms=100".to_owned()];
        let bus =
            keys.iter().all(|key| profile.set(key).is_ok()).then(|| Bus::open(&profile, &[]).ok()).flatten();
        bus.is_some_and(|mut bus| bus.has_traffic || !find_nodes(&mut bus).is_empty())
    };
    match (BIT_RATES.into_iter().filter(|&other| is_adapter && other != rate).find(answers_at), trouble) {
        (Some(other), _) => {
            format!("the bit rate is wrong: the nodes answer at {other} bit/s; set `can.bit_rate`")
        }
        (None, Some(trouble)) => trouble,
        (None, None) => {
            "the bus is silent, and shows no sign of another bit rate: check the cable and the nodes' power"
                .to_owned()
        }
    }
}

/// The keys that were given, with the drives that were found as the arm's.
fn first_profile(profile: &Document, nodes: &[Node], model: Option<&Model>) -> Result<String> {
    let found: Vec<_> = nodes.iter().filter(|node| node.is_drive()).map(|node| node.id).collect();
    let mut profile = profile.clone();
    let mut stated = profile.common()?.arm.nodes;
    let in_order = stated.clone();
    stated.sort_unstable();
    profile.set(&format!("arm.nodes={:?}", if stated == found { &in_order } else { &found }))?;
    for key in ["can.port", "can.bit_rate"] {
        profile.set(&format!("{key}={}", profile.value::<serde_json::Value>(key)?))?;
    }
    let mut text = "# Started by `hotstick arm scan`, which found:\n".to_owned();
    for node in nodes {
        writeln!(text, "#   node {}: {}", node.id, printable(&node.title()))?;
    }
    text += "# Put `arm.nodes` in the joints' order, from the base, and set `arm.counts_per_unit`.\n";
    if model.is_none_or(|model| model.joints.len() != found.len()) {
        text += "# These drives are not those of the model: set `arm.urdf` and `arm.tip` too.\n";
    }
    Ok(format!("{text}\n{}", profile.changes_to_toml()))
}

impl fmt::Display for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = ["node", "device", "state", "counts", "modes", "joint"].map(str::to_owned);
        let rows: Vec<_> = [header].into_iter().chain(self.nodes.iter().map(Node::row)).collect();
        if !self.nodes.is_empty() {
            write_columns(f, &rows)?;
        }
        let kind = if self.simulated.is_empty() { "" } else { " simulated" };
        match self.nodes.len() {
            0 => write!(f, "No node answers.")?,
            1 => write!(f, "1{kind} node.")?,
            count => write!(f, "{count}{kind} nodes.")?,
        }
        if !self.missing.is_empty() && !self.nodes.is_empty() {
            write!(f, " Of `arm.nodes`, these do not answer: {:?}.", self.missing)?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nNote: {warning}."))
    }
}
