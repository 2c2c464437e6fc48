//! The CANopen master on the simulated bus: bus load, the cost of a tick, and how soon the drives brake.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin canopen`.

use std::time::{Duration, Instant};

use anyhow::ensure;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{AxisConfig, Master, MasterConfig, Phase};
use hotstick_sim::canopen::{Injection, Network, NetworkConfig};

/// Bit rates, each with a SYNC period in milliseconds.
const BUSES: [(u32, u64); 3] = [(500_000, 25), (500_000, 10), (1_000_000, 5)];
const TICKS_PER_SYNC: u32 = 5;
/// The faults. Without one, the master dies.
const FAULTS: [(&str, Option<Injection>); 7] = [
    ("drive-fault", Some(Injection::DriveFault(2))),
    ("node-reboot", Some(Injection::NodeReboot(2))),
    ("node-silent", Some(Injection::NodeSilent(2))),
    ("bus-off", Some(Injection::BusOff)),
    ("tx-full", Some(Injection::TransmitBlocked)),
    ("joint-stuck", Some(Injection::JointStuck(2))),
    ("master dies", None),
];

/// Six joints that swing at up to 0.5 rad/s.
struct Rig {
    master: Master,
    network: Network,
    now: Duration,
    swinging_for: f64,
    events: Vec<CanEvent>,
    frames: Vec<Frame>,
}

impl Rig {
    fn swinging((bit_rate, period_ms): (u32, u64)) -> anyhow::Result<Self> {
        let sync_period = Duration::from_millis(period_ms);
        let joints = MasterConfig::new((3..9).map(AxisConfig::rotary).collect());
        let mut master = Master::new(MasterConfig {
            bit_rate,
            sync_period,
            tick: sync_period / TICKS_PER_SYNC,
            ..joints
        })?;
        master.start(Duration::ZERO);
        master.enable();
        let network = Network::new(&NetworkConfig { bit_rate, ..NetworkConfig::lwa_4p(&[0.0; 6], 1) });
        let mut rig = Self {
            master,
            network,
            now: Duration::ZERO,
            swinging_for: 0.0,
            events: Vec::new(),
            frames: Vec::new(),
        };
        while rig.swinging_for < 1.5 {
            ensure!(rig.master.phase() != Phase::Stopped, "the drives did not start");
            rig.tick();
        }
        Ok(rig)
    }

    fn tick(&mut self) {
        self.step_master();
        self.step_network();
    }

    fn step_master(&mut self) {
        self.master.receive(self.now, self.events.drain(..));
        if self.master.phase() == Phase::Operating && self.master.sends_setpoints(self.now) {
            self.swinging_for += self.master.config().sync_period.as_secs_f64();
            self.master.set_setpoints(self.now, &[0.5 * (1.0 - libm::cos(self.swinging_for)); 6]);
        }
        self.master.transmit(self.now, |frame| self.frames.push(frame));
    }

    fn step_network(&mut self) {
        let tick = self.master.config().tick;
        self.frames.drain(..).for_each(|frame| self.network.send(self.now + tick / 2, frame));
        self.now += tick;
        self.network.advance(self.now);
        self.events.extend(std::iter::from_fn(|| self.network.poll()));
    }
}

/// The mean time of one tick of the master and of the simulator, with one reading of the clock in each.
fn tick_costs(bus: (u32, u64)) -> anyhow::Result<[Duration; 2]> {
    const TICKS: u32 = 100_000;
    let mut rig = Rig::swinging(bus)?;
    let (mut spent, mut last) = ([Duration::ZERO; 2], Instant::now());
    for _ in 0..TICKS {
        for (step, spent) in [Rig::step_master, Rig::step_network].into_iter().zip(&mut spent) {
            step(&mut rig);
            let now = Instant::now();
            *spent += now - std::mem::replace(&mut last, now);
        }
    }
    ensure!(rig.master.phase() == Phase::Operating, "the drives stopped");
    Ok(spent.map(|spent| spent / TICKS))
}

/// The longest time until the last joint brakes, over faults at 50 successive ticks.
fn worst_delay(bus: (u32, u64), fault: Option<Injection>) -> anyhow::Result<Duration> {
    let mut worst = Duration::ZERO;
    for ticks in 0..50 {
        let mut rig = Rig::swinging(bus)?;
        (0..ticks).for_each(|_| rig.tick());
        let injected = rig.now;
        fault.into_iter().for_each(|fault| rig.network.inject(fault));
        while rig.network.axes().any(|axis| axis.enabled) {
            ensure!(rig.now < injected + Duration::from_secs(5), "the drives did not stop");
            if fault.is_some() { rig.tick() } else { rig.step_network() }
        }
        let braking = rig.network.axes().filter_map(|axis| axis.braking_since);
        worst = braking.map(|since| since - injected).fold(worst, Duration::max);
    }
    Ok(worst)
}

fn main() -> anyhow::Result<()> {
    for bus in BUSES {
        let config = Rig::swinging(bus)?.master.config().clone();
        println!("{}", config.bus_load());
        let [master, network] = tick_costs(bus)?;
        let share = 100.0 * master.div_duration_f64(config.tick);
        println!(
            "  a tick takes the master {master:?} ({share:.3}% of its period), and the simulator {network:?}"
        );
        for (name, fault) in FAULTS {
            println!("  {name:<12} braking within {:.0} ms", 1e3 * worst_delay(bus, fault)?.as_secs_f64());
        }
    }
    Ok(())
}
