//! Turning what the tasks send into ROS 2 messages. `standard.rs` has those of the standard types.

use std::any::TypeId;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use hotstick_executive::Time;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::typed::{self, Kind, TypeNames};
use crate::Value;
use crate::codec::Codec;
use crate::ros::{Cdr, Wire, codec_of, schema_text, valid_in_ros};

/// Hears a run's messages while it goes on. It is called on the supervisor's thread, and must not block.
pub trait Listener {
    /// Whether to decode the message in hand.
    fn wants(&mut self, topic: &str) -> bool;

    /// A message as a reader of the recording would decode it, and its time in the run.
    fn hear(&mut self, topic: &str, time: Time, message: &Value);
}

pub(super) struct Topic {
    pub(super) name: String,
    pub(super) type_name: String,
    pub(super) definition: String,
    codec: OnceLock<Option<Arc<dyn Codec>>>,
}

impl Topic {
    pub(super) fn decode<'a>(&'a self, data: &'a [u8]) -> Option<Value<'a>> {
        let codec = self.codec.get_or_init(|| codec_of(&self.type_name, &self.definition, Wire::Cdr).ok());
        codec.as_ref()?.decode(data).ok()
    }
}

/// Messages on their way to the disk.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) data: Vec<u8>,
    /// The topic's index, the log time and the bytes of each.
    pub(super) messages: Vec<(usize, u64, Range<usize>)>,
    /// All so far, since the batch that first had one may be dropped.
    pub(super) topics: Vec<Arc<Topic>>,
}

/// How the values of one serde type are written.
struct OwnType {
    kind: Kind,
    name: String,
    definition: String,
}

/// Writes messages. Their log time is the release of the job that sent them; `stamp` is the time that they are about.
///
/// A topic's name is changed as far as ROS 2 demands, and gets a number if it is then another topic's.
pub struct Publisher {
    /// The run's time zero, in nanoseconds since 1970.
    pub(super) origin_ns: u64,
    pub(super) now: Time,
    pub(super) batch: Batch,
    /// The topics by the name that was asked for, which may have been used with several types.
    indices: HashMap<String, Vec<usize>>,
    own_types: HashMap<TypeId, Option<Rc<OwnType>>>,
    type_names: TypeNames,
    listener: Option<Box<dyn Listener>>,
}

impl Publisher {
    pub(super) fn new(listener: Option<Box<dyn Listener>>) -> Self {
        Self {
            origin_ns: 0,
            now: Time::START,
            batch: Batch::default(),
            indices: HashMap::new(),
            own_types: HashMap::new(),
            type_names: TypeNames::default(),
            listener,
        }
    }

    /// The name that `topic` has in a recording, unless another topic has taken it.
    pub fn recorded_name(topic: &str) -> String {
        valid_in_ros(topic)
    }

    /// The date is only a label: the times in the file are the run's own, counted from it.
    pub(super) fn set_origin_to_today(&mut self) {
        let date = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        self.origin_ns = date.as_millis() as u64 * 1_000_000;
    }

    /// The release of the job that sent the message in hand.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Publishes at another log time.
    pub fn at(&mut self, time: Time, publish: impl FnOnce(&mut Self)) {
        let now = std::mem::replace(&mut self.now, time);
        publish(self);
        self.now = now;
    }

    /// A value of your own type, with a typed field for each of its own. [`Message::parse`](crate::Message::parse)
    /// reads it back. A whole number keeps its highest 53 bits, since viewers hold no more.
    ///
    /// A type whose fields depend on its value, such as an untagged enum or a map, goes as [`json`](Self::json).
    pub fn typed<T: Serialize + DeserializeOwned + 'static>(&mut self, topic: &str, value: &T) {
        let own = self.own_types.entry(TypeId::of::<T>()).or_insert_with(|| {
            let kind = Kind::of::<T>()?;
            let (name, definition) = self.type_names.define(&kind);
            Some(Rc::new(OwnType { kind, name, definition }))
        });
        match own.clone().and_then(|own| Some((typed::encode(&own.kind, value)?, own))) {
            Some((bytes, own)) => {
                let topic = self.topic(topic, &own.name, || own.definition.clone());
                self.append(topic, |data| data.extend_from_slice(&bytes));
            }
            None => self.json(topic, value),
        }
    }

    /// A `std_msgs/String` that holds JSON. ROS 2 opens no bag that mixes encodings.
    pub fn json(&mut self, topic: &str, value: &impl Serialize) {
        self.text(topic, &serde_json::to_string(value).unwrap_or_default());
    }

    pub(super) fn publish(&mut self, name: &str, type_name: &'static str, write: impl FnOnce(&mut Cdr)) {
        let topic = self.topic(name, type_name, || schema_text(type_name));
        self.append(topic, |data| write(&mut Cdr::begin(data)));
    }

    /// The messages so far.
    pub(super) fn take_batch(&mut self) -> Batch {
        let next = Batch { topics: self.batch.topics.clone(), ..Batch::default() };
        std::mem::replace(&mut self.batch, next)
    }

    /// The index of the topic, which is added if it is new.
    fn topic(&mut self, wanted: &str, type_name: &str, definition: impl FnOnce() -> String) -> usize {
        let topics = &mut self.batch.topics;
        let mut namesakes = self.indices.get(wanted).into_iter().flatten();
        if let Some(&known) = namesakes.find(|&&known| topics[known].type_name == type_name) {
            return known;
        }
        let valid = valid_in_ros(wanted);
        let mut name = valid.clone();
        for number in 2.. {
            if topics.iter().all(|known| known.name != name) {
                break;
            }
            name = format!("{valid}_{number}");
        }
        let (type_name, index) = (type_name.to_owned(), topics.len());
        topics.push(Arc::new(Topic { name, type_name, definition: definition(), codec: OnceLock::new() }));
        self.indices.entry(wanted.to_owned()).or_default().push(index);
        index
    }

    fn append(&mut self, index: usize, write: impl FnOnce(&mut Vec<u8>)) {
        let (topic, start) = (&self.batch.topics[index], self.batch.data.len());
        write(&mut self.batch.data);
        if let Some(listener) = &mut self.listener
            && listener.wants(&topic.name)
            && let Some(message) = topic.decode(&self.batch.data[start..])
        {
            listener.hear(&topic.name, self.now, &message);
        }
        let logged = self.origin_ns.saturating_add(self.now.as_nanos());
        self.batch.messages.push((index, logged, start..self.batch.data.len()));
    }
}
