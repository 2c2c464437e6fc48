//! Who may move the arm, and which request is waiting for it to arrive.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::Receiver;
use hotstick_motion::Joints;
use hotstick_tasks::servo::{TARGET_TIMEOUT, TargetSender};

use super::orders::{Limits, Order, Orders, Outcome, Piece};
use super::protocol::{Answer, Motion, OK, Requester};
use super::{STACK_BYTES, lock};
use crate::threads;

/// The order that the state machine has, or is about to get.
struct Pending {
    number: u64,
    kind: Kind,
    /// None for the halt that follows a client's death.
    requester: Option<Requester>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Travel,
    Halt,
    Reset,
}

/// The client whose targets the arm is following, and when the last one came.
struct Streamer {
    client: u64,
    heard_at: Instant,
}

struct Path {
    number: u64,
    times: Vec<f64>,
    positions: Vec<Joints>,
}

pub(super) struct MotionArbiter {
    limits: Arc<dyn Limits>,
    targets: TargetSender,
    queue: Arc<Mutex<VecDeque<Piece>>>,
    outcomes: Receiver<Outcome>,
    orders_given: u64,
    pending: Option<Pending>,
    streamer: Option<Streamer>,
    /// Who waits for the newest `follow` to be checked. Until then it disturbs nothing.
    candidate: Option<Requester>,
    follows_asked: u64,
    /// That path, until its turn has come, and the check that is running.
    unchecked: Option<Path>,
    check: Option<(u64, JoinHandle<Result<Order, String>>)>,
    answers: Vec<(Requester, Answer)>,
}

impl MotionArbiter {
    pub(super) fn new(limits: Arc<dyn Limits>, targets: TargetSender) -> (Self, Orders) {
        let (queue, (answers, outcomes)) = (Arc::default(), crossbeam_channel::unbounded());
        let orders = Orders::new(Arc::clone(&queue), answers);
        let arbiter = Self {
            limits,
            targets,
            queue,
            outcomes,
            orders_given: 0,
            pending: None,
            streamer: None,
            candidate: None,
            follows_asked: 0,
            unchecked: None,
            check: None,
            answers: Vec::new(),
        };
        (arbiter, orders)
    }

    pub(super) fn dof(&self) -> usize {
        self.limits.dof()
    }

    /// Gives the answer, unless that has to wait for the arm. `fault` is why it has stopped, if it has.
    pub(super) fn take(
        &mut self,
        request: Motion,
        requester: &Requester,
        fault: Option<&str>,
    ) -> Option<Answer> {
        let kind = self.pending.as_ref().map(|pending| pending.kind);
        let is_other_clients = self.mover().is_some_and(|mover| mover != requester.client);
        let taken = match (request, fault) {
            _ if kind == Some(Kind::Reset) => Err("a reset is under way".to_owned()),
            (Motion::Reset, None) if self.mover().is_some() => Err("the arm is moving".to_owned()),
            (Motion::Halt, Some(_)) => return Some(OK),
            (Motion::Reset, _) => Ok((Kind::Reset, Order::Reset)),
            (Motion::Halt, None) => Ok((Kind::Halt, Order::Halt)),
            (_, Some(fault)) => {
                Err(format!("the arm has stopped: {fault}; send `reset` once the cause is gone"))
            }
            _ if is_other_clients => Err("another client is moving the arm".to_owned()),
            (Motion::Target(_), _) if kind.is_some() || self.candidate.is_some() => {
                Err("a move is under way; wait for its answer, or for that of `halt`".to_owned())
            }
            (Motion::Target(values), _) => return Some(self.stream(requester.client, &values).and(OK)),
            (Motion::Move(values), _) => {
                self.posture("`to`", &values).map(|to| (Kind::Travel, Order::Move(to)))
            }
            (Motion::Follow { times, positions }, _) => {
                return self.follow(requester, times, &positions).err().map(Err);
            }
        };
        taken.map(|(kind, order)| self.give(kind, order, Some(requester.clone()))).err().map(Err)
    }

    fn mover(&self) -> Option<u64> {
        let traveller = self.pending.as_ref().filter(|pending| pending.kind == Kind::Travel);
        let streamer = self.streamer.as_ref().filter(|streamer| streamer.heard_at.elapsed() < TARGET_TIMEOUT);
        let requester = traveller.and_then(|pending| pending.requester.as_ref()).or(self.candidate.as_ref());
        requester.map(|requester| requester.client).or(streamer.map(|streamer| streamer.client))
    }

    fn joints(&self, place: &str, values: &[f64]) -> Result<Joints, String> {
        let (dof, given) = (self.dof(), values.len());
        let joints = Joints::from_slice(values).filter(|_| given == dof);
        joints.ok_or_else(|| format!("{place} has {given} values, and the arm has {dof} joints"))
    }

    fn posture(&self, place: &str, values: &[f64]) -> Result<Joints, String> {
        let posture = self.joints(place, values)?;
        self.limits.check_posture(&posture).map(|()| posture)
    }

    fn stream(&mut self, client: u64, values: &[f64]) -> Result<(), String> {
        self.targets.set(Some(self.posture("`positions`", values)?));
        self.streamer = Some(Streamer { client, heard_at: Instant::now() });
        Ok(())
    }

    fn follow(&mut self, requester: &Requester, times: Vec<f64>, rows: &[Vec<f64>]) -> Result<(), String> {
        let row =
            |(number, row): (usize, &Vec<f64>)| self.joints(&format!("row {number} of `positions`"), row);
        let positions = (1..).zip(rows).map(row).collect::<Result<_, _>>()?;
        self.refuse_candidate("it was cut short by a later request".to_owned());
        self.follows_asked += 1;
        self.candidate = Some(requester.clone());
        self.unchecked = Some(Path { number: self.follows_asked, times, positions });
        Ok(())
    }

    /// Replaces whatever the arm is doing.
    fn give(&mut self, kind: Kind, order: Order, requester: Option<Requester>) {
        let why = if kind == Kind::Halt && requester.is_some() { "`halt`" } else { "a later request" };
        self.fail_open_requests(&format!("it was cut short by {why}"));
        self.end_stream();
        self.orders_given += 1;
        self.pending = Some(Pending { number: self.orders_given, kind, requester });
        *lock(&self.queue) = Piece::split(self.orders_given, order).into();
    }

    fn end_stream(&mut self) {
        if self.streamer.take().is_some() {
            self.targets.set(None);
        }
    }

    /// Answers every request that is still open.
    pub(super) fn fail_open_requests(&mut self, why: &str) {
        self.conclude(Err(why.to_owned()));
        self.refuse_candidate(why.to_owned());
    }

    fn refuse_candidate(&mut self, why: String) {
        self.unchecked = None;
        self.answers.extend(self.candidate.take().zip(Some(Err(why))));
    }

    fn conclude(&mut self, result: Result<(), String>) {
        self.answers
            .extend(self.pending.take().and_then(|pending| pending.requester).zip(Some(result.and(OK))));
    }

    pub(super) fn owes(&self, client: u64) -> bool {
        self.pending
            .iter()
            .flat_map(|pending| &pending.requester)
            .chain(&self.candidate)
            .any(|requester| requester.client == client)
    }

    /// Brakes the arm, if this client was moving it.
    pub(super) fn disconnect(&mut self, client: u64) {
        if self.mover() == Some(client) {
            self.end_stream();
            self.refuse_candidate(String::new());
            if self.pending.as_ref().is_some_and(|pending| pending.kind == Kind::Travel) {
                self.give(Kind::Halt, Order::Halt, None);
            }
        }
    }

    /// Call it in every round. Gives the answers that have become due.
    pub(super) fn poll(&mut self) -> Vec<(Requester, Answer)> {
        self.targets.flush();
        while let Ok(Outcome { number, result }) = self.outcomes.try_recv() {
            if self.pending.as_ref().is_some_and(|pending| pending.number == number) {
                self.conclude(result);
            }
        }
        self.check_path();
        std::mem::take(&mut self.answers)
    }

    /// One at a time, and off this thread, which must stay free to hear a `stop`.
    fn check_path(&mut self) {
        if let Some((number, check)) = self.check.take_if(|(_, check)| check.is_finished())
            && let Some(requester) = self.candidate.take_if(|_| number == self.follows_asked)
        {
            match check.join().unwrap_or_else(|_| Err("the check of the path panicked".to_owned())) {
                Ok(order) => self.give(Kind::Travel, order, Some(requester)),
                Err(error) => self.answers.push((requester, Err(error))),
            }
        }
        let Some(Path { number, times, positions }) = self.unchecked.take_if(|_| self.check.is_none()) else {
            return;
        };
        let limits = Arc::clone(&self.limits);
        let check = move || limits.fit_path(&times, positions).map(Order::Follow);
        match threads::spawn("path check", STACK_BYTES, check) {
            Ok(check) => self.check = Some((number, check)),
            Err(error) => self.refuse_candidate(format!("the path cannot be checked: {error}")),
        }
    }
}
