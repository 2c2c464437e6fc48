//! The load on the bus and the serial lines, and whether their ports are there.

use std::fs;
use std::path::Path;

use hotstick_executive::host::{Finding, Remedy};

use crate::missions::Flight;

pub(super) fn findings(flight: &Flight) -> Vec<Finding> {
    let loads = flight.demands.loads.iter().map(|(topic, load)| Finding::good(topic, load));
    loads.chain(flight.ports.iter().map(|(key, name)| port(key, name))).collect()
}

/// Looks without opening: that alone resets some adapters.
fn port(key: &str, name: &str) -> Finding {
    const TOPIC: &str = "port";
    let found = |state: &str| format!("{key}: {name} {state}");
    if Path::new(name).exists() {
        return Finding::good(TOPIC, found("is there"));
    }
    let is_interface = key == "can.port" && !name.contains('/');
    match fs::read_to_string(format!("/sys/class/net/{name}/operstate")).ok().filter(|_| is_interface) {
        Some(state) if state.trim() == "down" => {
            let remedy = format!("sudo ip link set {name} up type can bitrate BIT_RATE");
            Finding::fatal(TOPIC, found("is down"), Remedy::anywhere(remedy))
        }
        Some(_) => Finding::good(TOPIC, found("is up")),
        None if is_interface => Finding::fatal(
            TOPIC,
            found("does not exist"),
            Remedy::anywhere("`ip link` lists the interfaces; Docker needs --network=host"),
        ),
        None => {
            let remedy = "`ls /dev/serial/by-id` lists the adapters; Docker needs --device";
            Finding::fatal(TOPIC, found("does not exist"), Remedy::anywhere(remedy))
        }
    }
}
