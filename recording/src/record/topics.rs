//! What of a run is recorded, and who else hears of it.

use hotstick_executive::{Message, Observer, Probe, Sender, Tap, TaskStats, Time};
use serde::Serialize;

use super::{Listener, Publisher};

type EndHook = Box<dyn FnOnce(&mut Publisher, &serde_json::Value)>;

/// The channels of a run that are to be recorded. The default records none, and costs nothing.
#[derive(Default)]
pub struct Topics {
    outlets: Option<Vec<Box<dyn Outlet>>>,
    end_hooks: Vec<EndHook>,
    listener: Option<Box<dyn Listener>>,
}

impl Topics {
    /// Topics that will be recorded.
    pub fn recorded() -> Self {
        Self { outlets: Some(Vec::new()), ..Self::default() }
    }

    /// Taps a channel. `publish` gets each message on the supervisor's thread; all that the job
    /// pays is one push to a ring.
    pub fn add<T: Message>(
        &mut self,
        sender: &mut Sender<T>,
        publish: impl FnMut(&mut Publisher, T) + 'static,
    ) {
        if let Some(outlets) = &mut self.outlets {
            outlets.push(Box::new((sender.tap(), publish)));
        }
    }

    /// Taps a channel as JSON in a `std_msgs/String`. [`Publisher::typed`] gives fields that can be plotted.
    pub fn add_json<T: Message>(&mut self, sender: &mut Sender<T>, topic: &'static str) {
        self.add(sender, move |out, message| out.json(topic, &message));
    }

    /// Like [`add`](Self::add), for what a task sends on no channel: at most `per_second` notes a second.
    /// The probe is off unless these topics are recorded.
    pub fn probe<T: 'static>(
        &mut self,
        per_second: usize,
        publish: impl FnMut(&mut Publisher, T) + 'static,
    ) -> Probe<T> {
        let Some(outlets) = &mut self.outlets else { return Probe::default() };
        let (probe, tap) = Probe::tapped(per_second);
        outlets.push(Box::new((tap, publish)));
        probe
    }

    /// Publishes what holds for the whole run, at its start.
    pub fn at_start(&mut self, publish: impl FnOnce(&mut Publisher) + 'static) {
        let mut publish = Some(publish);
        self.at_each_poll(move |out| publish.take().into_iter().for_each(|once| out.at(Time::START, once)));
    }

    /// Publishes about every 10 ms of the run, whatever its tasks do.
    pub fn at_each_poll(&mut self, publish: impl FnMut(&mut Publisher) + 'static) {
        if let Some(outlets) = &mut self.outlets {
            outlets.push(Box::new(Polled(publish)));
        }
    }

    /// Publishes after the run, from its result.
    pub fn at_end(&mut self, publish: impl FnOnce(&mut Publisher, &serde_json::Value) + 'static) {
        self.end_hooks.push(Box::new(publish));
    }

    /// Lets `listener` hear the messages while the run goes on, whether or not they go to a file.
    pub fn listen(&mut self, listener: impl Listener + 'static) {
        self.listener = Some(Box::new(listener));
    }

    /// Publishes to the listener alone. With a file, the [`Recorder`](super::Recorder) is the observer.
    pub fn into_observer(mut self) -> Broadcast {
        let mut out = self.publisher();
        out.set_origin_to_today();
        Broadcast { topics: self, out }
    }

    pub(super) fn publisher(&mut self) -> Publisher {
        Publisher::new(self.listener.take())
    }

    pub(super) fn drain(&mut self, out: &mut Publisher, now: Time) {
        self.outlets.iter_mut().flatten().for_each(|outlet| out.at(now, |out| outlet.drain(out)));
        out.now = now;
    }

    pub(super) fn end(&mut self, out: &mut Publisher, result: &serde_json::Value) {
        self.end_hooks.drain(..).for_each(|publish| publish(out, result));
    }

    /// Messages that came while a tap was full.
    pub(super) fn lost(&self) -> u64 {
        self.outlets.iter().flatten().map(|outlet| outlet.lost()).sum()
    }
}

/// Observes a run that has a [`Listener`] and no recording.
pub struct Broadcast {
    topics: Topics,
    out: Publisher,
}

impl Broadcast {
    /// Publishes what follows from the run's `result`.
    pub fn finish(mut self, result: &impl Serialize) {
        self.topics.end(&mut self.out, &serde_json::json!(result));
    }
}

impl Observer for Broadcast {
    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        self.topics.drain(&mut self.out, now);
        self.out.batch.data.clear();
        self.out.batch.messages.clear();
    }
}

trait Outlet {
    fn drain(&mut self, out: &mut Publisher);

    fn lost(&self) -> u64 {
        0
    }
}

impl<T, F: FnMut(&mut Publisher, T)> Outlet for (Tap<T>, F) {
    fn drain(&mut self, out: &mut Publisher) {
        for (sent, message) in self.0.drain() {
            out.now = sent;
            self.1(out, message);
        }
    }

    fn lost(&self) -> u64 {
        self.0.lost()
    }
}

struct Polled<F>(F);

impl<F: FnMut(&mut Publisher)> Outlet for Polled<F> {
    fn drain(&mut self, out: &mut Publisher) {
        self.0(out);
    }
}
