//! The master and the simulated bus, stepped together without an executive.

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{AxisConfig, Master, MasterConfig, Phase};
use hotstick_sim::canopen::{Network, NetworkConfig};

pub(crate) const START: [f64; 6] = [0.1, -2.2, -1.62, 0.3, -0.58, 0.7];
pub(crate) const SPEED: f64 = 0.4;

pub(crate) const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub(crate) fn lwa_4p() -> (MasterConfig, NetworkConfig) {
    (MasterConfig::new((3..9).map(AxisConfig::rotary).collect()), NetworkConfig::lwa_4p(&START, 1))
}

pub(crate) struct Bench {
    pub(crate) master: Master,
    pub(crate) network: Network,
    pub(crate) now: Duration,
    /// Every frame that the master sent, with its tick.
    pub(crate) sent: Vec<(Duration, Frame)>,
    /// Events to hand to the master at its next tick, beside the network's.
    pub(crate) extra: Vec<CanEvent>,
    /// Says which of the master's frames never reach the bus.
    pub(crate) drops: fn(&Frame) -> bool,
    /// The speed at which every setpoint moves once the master is operating, after a ramp.
    pub(crate) speed: f64,
    pub(crate) setpoints: Vec<f64>,
    /// Until then the setpoints stay as they are.
    pub(crate) paused_until: Duration,
    present_speed: f64,
}

impl Bench {
    pub(crate) fn new((master, network): (MasterConfig, NetworkConfig)) -> Self {
        let mut master = Master::new(master).unwrap();
        master.start(Duration::ZERO);
        master.enable();
        Self {
            master,
            network: Network::new(&network),
            now: Duration::ZERO,
            sent: Vec::new(),
            extra: Vec::new(),
            drops: |_| false,
            speed: SPEED,
            setpoints: Vec::new(),
            paused_until: Duration::ZERO,
            present_speed: 0.0,
        }
    }

    /// A bench whose axes have been moving for a while.
    pub(crate) fn moving(configs: (MasterConfig, NetworkConfig)) -> Self {
        let mut bench = Self::new(configs);
        bench.run_until(Phase::Operating);
        bench.run_for(ms(600));
        bench.assert_operating();
        bench
    }

    pub(crate) fn tick(&mut self) {
        let (now, config) = (self.now, self.master.config());
        let (tick, period) = (config.tick, config.sync_period.as_secs_f64());
        self.master.receive(now, std::iter::from_fn(|| self.network.poll()).chain(self.extra.drain(..)));
        if self.master.phase() != Phase::Operating {
            (self.setpoints, self.present_speed) = (self.master.setpoints().collect(), 0.0);
        } else if self.master.sends_setpoints(now) && now >= self.paused_until {
            self.present_speed += (self.speed - self.present_speed).clamp(-period, period);
            self.setpoints.iter_mut().for_each(|setpoint| *setpoint += self.present_speed * period);
            self.master.set_setpoints(now, &self.setpoints);
        }
        self.master.transmit(now, |frame| {
            self.sent.push((now, frame));
            if !(self.drops)(&frame) {
                self.network.send(now + tick / 2, frame);
            }
        });
        self.stall(tick);
    }

    /// Lets time pass without the master.
    pub(crate) fn stall(&mut self, span: Duration) {
        self.now += span;
        self.network.advance(self.now);
    }

    pub(crate) fn run_for(&mut self, span: Duration) {
        let end = self.now + span;
        while self.now < end {
            self.tick();
        }
    }

    pub(crate) fn run_until(&mut self, phase: Phase) {
        let limit = self.now + ms(15_000);
        while self.master.phase() != phase {
            assert!(self.now < limit, "in {:?}: {}", self.master.phase(), self.reason());
            self.tick();
        }
    }

    pub(crate) fn reason(&self) -> String {
        self.master.first_fault().map_or_else(|| "no fault".into(), |fault| fault.to_string())
    }

    /// Runs to the end of the stop, and gives its first cause.
    pub(crate) fn failure(&mut self) -> String {
        self.run_until(Phase::Stopped);
        self.reason()
    }

    #[track_caller]
    pub(crate) fn assert_operating(&self) {
        assert_eq!(self.master.phase(), Phase::Operating, "{}", self.reason());
    }

    /// When the last axis began to brake. All must be at rest.
    #[track_caller]
    pub(crate) fn last_braking(&self) -> Duration {
        assert!(self.network.axes().all(|axis| axis.velocity == 0.0 && !axis.enabled));
        self.network.axes().map(|axis| axis.braking_since.unwrap()).max().unwrap()
    }

    pub(crate) fn positions(&self) -> Vec<f64> {
        self.network.axes().map(|axis| axis.position).collect()
    }
}
