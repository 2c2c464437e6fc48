//! The way in from outside: a Unix socket that carries JSON lines, served by one normal thread.
//!
//! ```text
//!             ┌─ stop, confirm, speed ─ atomics ─▶ servo, mission ┐
//! clients ◀─▶ gateway ─ move, follow ─── queue ──▶ mission        ├ each read with `Job::outside`
//!             └─ target ──────────────── ring ───▶ servo          ┘
//!                ▲
//!                └───── lines ─── supervisor ◀─── taps
//! ```
//!
//! So whatever a client does enters at a logical time and is recorded, and no task ever waits for the gateway.
//! Every mission has it, with `--control`. One that is to take motion too calls [`Graph::serve_motion`].

mod client;
mod feed;
mod gateway;
mod motion;
mod orders;
mod protocol;
mod question;
mod socket;
mod throttle;
mod view;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use hotstick_executive::{Observer, Receiver, Refusal, Sender, TaskStats, Time};
use hotstick_recording::record::{Broadcast, Topics};
use hotstick_tasks::operator::{Operator, SpeedShare};
use hotstick_tasks::servo::{TargetStream, target_stream};

use self::gateway::Gateway;
use self::motion::MotionArbiter;
pub use self::orders::{Limits, Order, Orders};
pub(crate) use self::question::Question;
use self::socket::Socket;
use self::throttle::Throttle;
use self::view::View;
use crate::run::{Options, Run};
use crate::{Graph, Result, RunResult, threads};

const STACK_BYTES: usize = 512 << 10;

/// What a graph lets a client do, besides watching and stopping.
#[derive(Default)]
pub(crate) struct Controls {
    motion: Option<MotionArbiter>,
    /// Whether a task of the mission's own keeps to the speed share.
    pub(crate) obeys_speed: bool,
}

impl Graph {
    /// What `--speed`, `speed` and `pause` set, for a task of your own to [read](SpeedShare::read) in each job.
    /// An arm keeps to it by itself. A mission with neither refuses to be paused.
    pub fn speed_share(&mut self) -> SpeedShare {
        self.controls.obeys_speed = true;
        self.options.speed.clone().unwrap_or_else(|| SpeedShare::new(1.0))
    }

    /// Lets the socket move the arm within `limits`. Call it before [`Arm::install`](crate::arm::Arm::install).
    ///
    /// Streamed targets go straight to `servo`. The rest comes as [`Orders`], for the state machine, which may then
    /// [start again after a fault](hotstick_tasks::missions::StateMachine::after_fault).
    pub fn serve_motion(&mut self, limits: impl Limits) -> Result<Orders> {
        let (restart, [restarts]) = self.channel("restart").from("mission").to(["sync"])?;
        let (targets, stream) = target_stream();
        let (arbiter, orders) = MotionArbiter::new(Arc::new(limits), targets);
        self.controls.motion = Some(arbiter);
        (self.motion_links.restart, self.motion_links.restarts) = (Some(restart), Some(restarts));
        self.motion_links.targets = Some(stream);
        Ok(orders)
    }
}

/// The ends that [`Graph::serve_motion`] leaves for `mission`, `sync` and `servo`.
#[derive(Default)]
pub(crate) struct MotionLinks {
    pub(crate) restart: Option<Sender<()>>,
    pub(crate) restarts: Option<Receiver<()>>,
    pub(crate) targets: Option<TargetStream>,
}

/// The gateway of one run, as the run's observer.
pub(crate) struct Control {
    /// Until the run has started.
    gateway: Option<Gateway>,
    thread: Option<JoinHandle<()>>,
    operator: Operator,
    view: Arc<Mutex<View>>,
    question: Question,
    has_ended: Arc<AtomicBool>,
    /// Publishes the topics of a run that is not recorded.
    broadcast: Option<Broadcast>,
}

impl Control {
    /// Makes the socket at `path`, and listens to the topics of `run`. Clients are heard once the run has started.
    pub(crate) fn open(path: &Path, run: &mut Run, has_arm: bool, options: &Options) -> Result<Self> {
        let (socket, controls) = (Socket::bind(path)?, std::mem::take(&mut run.controls));
        let (view, question) = (Arc::new(Mutex::new(View::new(has_arm))), Question::default());
        let (feed, lines) = feed::feed(Arc::clone(&view));
        run.topics.listen(feed);
        let speed = options.speed.clone().filter(|_| has_arm || controls.obeys_speed);
        let gateway = Gateway {
            socket,
            clients: Vec::new(),
            lines,
            view: Arc::clone(&view),
            operator: options.operator.clone(),
            question: question.clone(),
            throttle: speed.map(Throttle::new),
            motion: controls.motion,
            awaiting_status: Vec::new(),
        };
        Ok(Self {
            gateway: Some(gateway),
            thread: None,
            operator: options.operator.clone(),
            view,
            question,
            has_ended: Arc::default(),
            broadcast: None,
        })
    }

    pub(crate) fn question(&self) -> Question {
        self.question.clone()
    }

    /// Takes the place of the recorder.
    pub(crate) fn broadcast(&mut self, topics: Topics) {
        self.broadcast = Some(topics.into_observer());
    }

    /// Tells the clients how the run ended, and hangs up. A recorder must have finished first.
    pub(crate) fn finish(mut self, result: &RunResult) {
        if let Some(broadcast) = self.broadcast.take() {
            broadcast.finish(result);
        }
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        self.has_ended.store(true, Ordering::Release);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// Observes a run for its [`Control`], if it has one.
pub(crate) struct Attached<'a>(pub(crate) Option<&'a mut Control>);

impl Observer for Attached<'_> {
    fn started(&mut self, _: &[Refusal]) {
        let Some(control) = &mut self.0 else { return };
        let Some(gateway) = control.gateway.take() else { return };
        // Started from here, it has the supervisor's cores and policy. If it cannot start, or ends early, nobody
        // could pause or stop the run: so the run stops.
        let (stop, has_ended) = (StopOnDrop(control.operator.clone()), Arc::clone(&control.has_ended));
        let serve = move || {
            let _stop = stop;
            gateway.serve(&has_ended);
        };
        control.thread = threads::spawn("gateway", STACK_BYTES, serve).ok();
    }

    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {
        let Some(control) = &mut self.0 else { return };
        lock(&control.view).update(now, tasks);
        if let Some(broadcast) = &mut control.broadcast {
            broadcast.poll(now, tasks);
        }
    }
}

struct StopOnDrop(Operator);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}

/// Only normal threads take these locks, and none holds one for longer than a copy takes.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
