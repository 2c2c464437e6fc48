//! A channel, as one row of a mission's table.

use std::sync::Weak;

use anyhow::{Context, ensure};
use hotstick_executive::{Message, Receiver, Sender, TaskId};
use hotstick_recording::record::Publisher;
use serde::de::DeserializeOwned;

use super::{Graph, Tasks};
use crate::{Result, topics};

impl Graph {
    /// Begins a channel. Give it a writer and its readers, and it gives their ends:
    ///
    /// ```
    /// # fn graph(graph: &mut hotstick_runtime::Graph) -> hotstick_runtime::Result<()> {
    /// let (tilt, [for_balance, for_mission]) =
    ///     graph.channel::<f64>("tilt").recorded().from("imu").to(["balance", "mission"])?;
    /// # Ok(()) }
    /// ```
    pub fn channel<'a, T: Message>(&'a mut self, name: &'a str) -> Channel<'a, T> {
        Channel { graph: self, name, writer: None, per_job: 1, publish: None }
    }
}

/// A channel that is being declared. What a job sends on it is visible from that job's deadline.
#[must_use = "a channel is made by `to`"]
pub struct Channel<'a, T> {
    graph: &'a mut Graph,
    name: &'a str,
    writer: Option<&'a str>,
    per_job: usize,
    publish: Option<fn(&mut Publisher, &str, &T)>,
}

impl<'a, T: Message> Channel<'a, T> {
    /// The one task that sends on it.
    pub fn from(self, writer: &'a str) -> Self {
        Self { writer: Some(writer), ..self }
    }

    /// The most messages that one job sends, if that is more than one.
    pub fn per_job(self, per_job: usize) -> Self {
        Self { per_job, ..self }
    }

    /// Puts each message into recordings as the topic `/NAME`, and so into reports. Its `Deserialize` tells what
    /// fields it has: see [`Publisher::typed`].
    pub fn recorded(self) -> Self
    where
        T: DeserializeOwned,
    {
        Self { publish: Some(Publisher::typed), ..self }
    }

    /// Makes it: the writer's end, and one for each of `readers`.
    pub fn to<const N: usize>(self, readers: [&str; N]) -> Result<(Sender<T>, [Receiver<T>; N])> {
        let Self { graph, name, writer, per_job, publish } = self;
        ensure!(graph.channels.iter().all(|known| known.name != name), "there are two channels `{name}`");
        let writer =
            writer.with_context(|| format!("channel `{name}` has no writer; name one with `from`"))?;
        let mut declare = |task| graph.tasks.declare(task).with_context(|| format!("channel `{name}`"));
        let writer = declare(writer)?;
        let readers: Vec<_> = readers.into_iter().map(declare).collect::<Result<_>>()?;

        let mut sender = graph.tasks.slot(writer).sender(per_job);
        let receivers = std::array::from_fn(|reader| sender.subscribe(graph.tasks.slot(readers[reader])));
        if let Some(publish) = publish {
            ensure!(
                !topics::is_reserved(name),
                "channel `{name}`: recordings have that topic already; rename it"
            );
            let topic = format!("/{name}");
            graph.topics.add(&mut sender, move |out, message| publish(out, &topic, &message));
        }
        graph.channels.push(ChannelEnds {
            name: name.to_owned(),
            writer,
            readers,
            sender: sender.presence(),
        });
        Ok((sender, receivers))
    }
}

/// What is kept of a channel, to check the graph once it is whole.
pub(super) struct ChannelEnds {
    name: String,
    pub(super) writer: TaskId,
    pub(super) readers: Vec<TaskId>,
    sender: Weak<()>,
}

impl ChannelEnds {
    pub(super) fn check(&self, tasks: &Tasks) -> Result<()> {
        let (name, writer) = (&self.name, tasks.name(self.writer));
        ensure!(
            tasks.has_code(self.writer),
            "channel `{name}` has no writer: the task `{writer}` was given no code"
        );
        ensure!(
            self.readers.is_empty() || self.sender.strong_count() > 0,
            "channel `{name}` has no writer: its sender was not given to the task `{writer}`"
        );
        Ok(())
    }
}
