//! SDOs from a running mission: a task asks, and the owner of the bus passes that on to the master.

use std::time::Duration;

use arrayvec::ArrayVec;
use hotstick_drivers::canopen::{MAX_OPEN_REQUESTS, Master, ObjectError, ObjectRequest, Variable};
use hotstick_executive::{Job, Receiver, Sender, Slot, Time};

/// An answer that nobody has come for in this time is forgotten, so that it is not taken for a later request's.
const ANSWER_LIFE: Duration = Duration::from_secs(1);

type Outcome = Result<f64, ObjectError>;

/// Reads and writes the drives' objects while they run. It never waits: repeat a call in every job until it gives
/// the outcome. Requests wait until the drives are enabled, and for room on the bus.
pub struct Objects {
    requests: Sender<ObjectRequest>,
    answers: Receiver<(ObjectRequest, Outcome)>,
    open: ArrayVec<(ObjectRequest, Option<(Time, Outcome)>), MAX_OPEN_REQUESTS>,
}

/// The other end of [`Objects`], for the task that owns the bus.
pub struct ObjectServer {
    requests: Receiver<ObjectRequest>,
    answers: Sender<(ObjectRequest, Outcome)>,
}

impl Objects {
    /// Both ends, for the task that asks and the one that owns the `bus`.
    pub fn connect(asker: &Slot, bus: &Slot) -> (Self, ObjectServer) {
        let (requests, asked) = asker.channel_to(bus, MAX_OPEN_REQUESTS);
        let (answered, answers) = bus.channel_to(asker, MAX_OPEN_REQUESTS);
        (
            Self { requests, answers, open: ArrayVec::new() },
            ObjectServer { requests: asked, answers: answered },
        )
    }

    /// The value of `variable` in the drive of `axis`, once it has come.
    pub fn read(&mut self, job: &mut Job, axis: usize, variable: Variable) -> Option<Outcome> {
        self.poll(job, ObjectRequest::read(axis, variable))
    }

    /// Writes `value`, and gives it back once the drive has taken it.
    pub fn write(&mut self, job: &mut Job, axis: usize, variable: Variable, value: f64) -> Option<Outcome> {
        // It would equal no request, not even itself.
        if value.is_nan() {
            return Some(Err(ObjectError::OutOfRange));
        }
        self.poll(job, ObjectRequest::write(axis, variable, value))
    }

    fn poll(&mut self, job: &mut Job, request: ObjectRequest) -> Option<Outcome> {
        while let Some((time, (answered, outcome))) = self.answers.recv_timed(job) {
            if let Some((_, answer)) = self.open.iter_mut().find(|(open, _)| *open == answered) {
                *answer = Some((time, outcome));
            }
        }
        self.open.retain(|(_, answer)| answer.is_none_or(|(time, _)| job.now() - time < ANSWER_LIFE));
        if let Some(place) = self.open.iter().position(|(open, _)| *open == request) {
            let (_, outcome) = self.open[place].1?;
            self.open.remove(place);
            return Some(outcome);
        }
        // With too many open, this one is made at a later call.
        if self.open.try_push((request, None)).is_ok() {
            self.requests.send(job, request);
        }
        None
    }
}

impl ObjectServer {
    pub(super) fn serve(&mut self, job: &mut Job, master: &mut Master) {
        while let Some(request) = self.requests.recv(job) {
            if let Err(refusal) = master.request(request) {
                self.answers.send(job, (request, Err(refusal)));
            }
        }
        while let Some(answer) = master.take_answer() {
            self.answers.send(job, answer);
        }
    }
}
