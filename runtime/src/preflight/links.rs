//! The load on the bus and the serial lines, and whether their ports are there.

use std::fs;
use std::path::Path;

use hotstick_drivers::can::CanPort;
use hotstick_executive::host::{Finding, Remedy};

use super::{RealPort, Requirements};

const PORT: &str = "port";

pub(super) fn findings(
    Requirements { loads, ports, bit_rates, watchdogs, .. }: &Requirements,
) -> Vec<Finding> {
    let loads = loads.iter().map(|(topic, load)| Finding::good(topic, load));
    let bit_rate = |key: &str| bit_rates.iter().find(|(bus, _)| bus == key).map(|(_, bit_rate)| *bit_rate);
    let ports = ports.iter().map(|RealPort { key, name }| port(key, name, bit_rate(key)));
    loads.chain(ports).chain(watchdogs.iter().cloned()).collect()
}

/// Looks without opening: that alone resets some adapters. Only a CAN port has a `bit_rate`.
fn port(key: &str, name: &str, bit_rate: Option<u32>) -> Finding {
    let good = |state| Finding::good(PORT, format!("{key}: {name} {state}"));
    let fatal = |state, remedy: &str| {
        Finding::fatal(PORT, format!("{key}: {name} {state}"), Remedy::anywhere(remedy))
    };
    let interface_rate = bit_rate.filter(|_| !name.contains('/'));
    // First, since a controller that is bus-off also shows as down.
    if let Some(Err(cause)) = interface_rate.map(|bit_rate| CanPort::check_interface(name, bit_rate)) {
        Finding::fatal(
            PORT,
            format!("{key}: {cause}"),
            Remedy::anywhere("bring it up again with those commands"),
        )
    } else if let Some(bit_rate) = interface_rate {
        match fs::read_to_string(format!("/sys/class/net/{name}/operstate")) {
            Ok(state) if state.trim() == "down" => fatal(
                "is down",
                &format!("sudo ip link set {name} up type can bitrate {bit_rate} restart-ms 100"),
            ),
            Ok(_) => good("is up"),
            Err(_) => fatal("does not exist", "`ip link` lists the interfaces; Docker needs --network=host"),
        }
    } else if Path::new(name).exists() {
        good("is there")
    } else {
        fatal("does not exist", "`ls /dev/serial/by-id` lists the adapters; Docker needs --device")
    }
}

#[cfg(test)]
mod tests {
    use hotstick_executive::host::Grade;

    use super::*;

    #[test]
    fn a_file_does_not_pass_for_the_can_interface_of_its_name() {
        assert_eq!(port("can.port", "Cargo.toml", Some(500_000)).grade, Grade::Fatal);
        assert_eq!(port("can.port", "./Cargo.toml", Some(500_000)).grade, Grade::Good);
    }
}
