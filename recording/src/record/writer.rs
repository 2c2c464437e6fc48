//! The thread that compresses a recording and puts it on the disk.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use mcap::records::{MessageHeader, Metadata};
use mcap::write::NoSeek;
use mcap::{Compression, McapResult, WriteOptions};

use super::publisher::{Batch, Topic};
use super::{LOSS, Loss, RESULT, SETUP};

/// With the wait for a batch, this leaves the disk half of the second that a power cut may cost.
const SYNC_PERIOD: Duration = Duration::from_millis(300);
/// Virtual time makes minutes of a run within that period, and a failed write loses all that it held.
const SYNC_BYTES: usize = 256 << 10;
/// Five seconds of a run.
const QUEUED_BATCHES: usize = 50;
/// How long the end of a run waits for a disk that has stalled.
const PATIENCE: Duration = Duration::from_secs(10);
/// The count of lost messages has a fixed width, so that it can be overwritten on a full disk.
const COUNT_DIGITS: usize = 20;

/// These are sent once, so `ros2 bag play` must keep them for a viewer that starts later.
const LATCHED_TOPICS: [&str; 2] = ["/robot_description", "/tf_static"];
/// Keep the last one, reliable, transient local.
const LATCHED: &str = "\
- history: 1
  depth: 1
  reliability: 1
  durability: 1
  deadline: {sec: 0, nsec: 0}
  lifespan: {sec: 0, nsec: 0}
  liveliness: 1
  liveliness_lease_duration: {sec: 0, nsec: 0}
  avoid_ros_namespace_conventions: false
";

type Pairs = Vec<(&'static str, String)>;

pub(super) enum Order {
    Start {
        setup: Pairs,
        core: Option<usize>,
    },
    /// `dropped` counts the messages that never got here.
    Write {
        batch: Batch,
        dropped: u64,
    },
    Finish {
        batch: Batch,
        dropped: u64,
        result: Pairs,
    },
}

/// The supervisor's end.
pub(super) struct Writer {
    orders: Sender<Order>,
    error: Receiver<Option<String>>,
    handed_over: u64,
    written: Arc<AtomicU64>,
    disk_error: Arc<OnceLock<String>>,
}

impl Writer {
    pub(super) fn spawn(file: File) -> io::Result<Self> {
        let ((orders, inbox), (done, error)) = (bounded(QUEUED_BATCHES), bounded(1));
        let written = Arc::new(AtomicU64::new(0));
        let disk = Disk {
            file,
            length: 0,
            count_at: None,
            marked: 0,
            written: Arc::clone(&written),
            error: Arc::default(),
        };
        let disk_error = Arc::clone(&disk.error);
        thread::Builder::new().name("recorder".into()).stack_size(1 << 18).spawn(move || {
            let _ = done.send(serve(&inbox, disk).unwrap_or_else(|error| Some(error.to_string())));
        })?;
        Ok(Self { orders, error, handed_over: 0, written, disk_error })
    }

    pub(super) fn disk_error(&self) -> Option<&str> {
        self.disk_error.get().map(String::as_str)
    }

    /// Says whether there was room.
    pub(super) fn send(&mut self, order: Order, may_wait: bool) -> bool {
        let count = if let Order::Write { batch, .. } = &order { batch.messages.len() as u64 } else { 0 };
        let was_sent =
            if may_wait { self.orders.send(order).is_ok() } else { self.orders.try_send(order).is_ok() };
        self.handed_over += if was_sent { count } else { 0 };
        was_sent
    }

    pub(super) fn finish(self, batch: Batch, dropped: u64, result: Pairs) -> Loss {
        let (all, deadline) = (self.handed_over + batch.messages.len() as u64, Instant::now() + PATIENCE);
        let _ = self.orders.send_deadline(Order::Finish { batch, dropped, result }, deadline);
        let error =
            self.error.recv_deadline(deadline).unwrap_or_else(|_| Some("the disk has stalled".into()));
        // Relaxed: the count is all that is needed.
        Loss { messages: dropped + all - self.written.load(Ordering::Relaxed), error }
    }
}

/// Returns the disk's error, if it had one.
fn serve(orders: &Receiver<Order>, mut disk: Disk) -> McapResult<Option<String>> {
    let Ok(Order::Start { setup, core }) = orders.recv() else { return Ok(None) };
    if let Some(id) = core {
        core_affinity::set_for_current(core_affinity::CoreId { id });
    }
    let pending = RefCell::new(Vec::new());
    let mut encoder = Encoder::new(&pending, setup)?;
    disk.begin(&pending.take());
    let (mut received, mut unsynced_bytes, mut synced) = (0, 0, Instant::now());
    for order in orders {
        let (batch, dropped, result) = match order {
            Order::Write { batch, dropped } => (batch, dropped, None),
            Order::Finish { batch, dropped, result } => (batch, dropped, Some(result)),
            Order::Start { .. } => continue,
        };
        received += batch.messages.len() as u64;
        unsynced_bytes += batch.data.len();
        encoder.add(&batch)?;
        let is_last = result.is_some();
        match result {
            Some(result) => encoder.close(result, dropped)?,
            None if synced.elapsed() >= SYNC_PERIOD || unsynced_bytes >= SYNC_BYTES => {
                encoder.mcap.flush()?
            }
            None => continue,
        }
        (unsynced_bytes, synced) = (0, Instant::now());
        disk.append(&pending.take(), received, dropped);
        if is_last {
            break;
        }
    }
    Ok(disk.error.get().cloned())
}

/// Makes the file's bytes in memory, where writing cannot fail half-way through a record.
struct Encoder<'a> {
    mcap: mcap::Writer<NoSeek<Pending<'a>>>,
    /// The channel of each topic, by its index.
    channels: Vec<Option<u16>>,
}

struct Pending<'a>(&'a RefCell<Vec<u8>>);

impl Write for Pending<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> Encoder<'a> {
    /// What it writes ends with the digits of the count of lost messages.
    fn new(pending: &'a RefCell<Vec<u8>>, setup: Pairs) -> McapResult<Self> {
        let options = WriteOptions::new()
            .profile("ros2")
            .library(concat!("hotstick ", env!("CARGO_PKG_VERSION")))
            .compression(Some(Compression::Zstd))
            .compression_level(1)
            .compression_threads(0)
            .disable_seeking(true)
            // Each chunk has a checksum. One over the whole file would not survive marking a loss.
            .calculate_data_section_crc(false);
        let mut encoder = Self { mcap: options.create(NoSeek::new(Pending(pending)))?, channels: Vec::new() };
        encoder.metadata(SETUP, setup)?;
        encoder.metadata(LOSS, vec![("messages", "0".repeat(COUNT_DIGITS))])?;
        Ok(encoder)
    }

    fn metadata(&mut self, name: &str, pairs: Pairs) -> McapResult<()> {
        let metadata = pairs.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        self.mcap.write_metadata(&Metadata { name: name.to_owned(), metadata })
    }

    fn channel(&mut self, index: usize, topic: &Topic) -> McapResult<u16> {
        self.channels.resize(self.channels.len().max(index + 1), None);
        if let Some(channel) = self.channels[index] {
            return Ok(channel);
        }
        let schema = self.mcap.add_schema(&topic.type_name, "ros2msg", topic.definition.as_bytes())?;
        let qos = if LATCHED_TOPICS.contains(&topic.name.as_str()) { LATCHED } else { "" };
        let metadata = BTreeMap::from([("offered_qos_profiles".to_owned(), qos.to_owned())]);
        Ok(*self.channels[index].insert(self.mcap.add_channel(schema, &topic.name, "cdr", &metadata)?))
    }

    fn add(&mut self, batch: &Batch) -> McapResult<()> {
        for (index, time, bytes) in &batch.messages {
            let channel_id = self.channel(*index, &batch.topics[*index])?;
            let header = MessageHeader { channel_id, sequence: 0, log_time: *time, publish_time: *time };
            self.mcap.write_to_known_channel(&header, &batch.data[bytes.clone()])?;
        }
        Ok(())
    }

    fn close(&mut self, result: Pairs, dropped: u64) -> McapResult<()> {
        if dropped > 0 {
            // Once more, for a file that cannot be overwritten, such as a pipe.
            self.metadata(LOSS, vec![("messages", dropped.to_string())])?;
        }
        self.metadata(RESULT, result)?;
        self.mcap.finish().map(drop)
    }
}

/// The file. After its first error only the count of lost messages is kept up.
struct Disk {
    file: File,
    length: u64,
    count_at: Option<u64>,
    marked: u64,
    /// The messages that are safely in it.
    written: Arc<AtomicU64>,
    error: Arc<OnceLock<String>>,
}

impl Disk {
    fn begin(&mut self, head: &[u8]) {
        // A pipe or a device has no length to set.
        let _ = self.file.set_len(0);
        self.append(head, 0, 0);
        self.count_at = self.length.checked_sub(COUNT_DIGITS as u64);
    }

    /// With these bytes, the file holds the first `received` messages.
    fn append(&mut self, bytes: &[u8], received: u64, dropped: u64) {
        if self.error.get().is_none() {
            match self.file.write_all(bytes).and_then(|()| self.sync()) {
                Ok(()) => {
                    self.length += bytes.len() as u64;
                    self.written.store(received, Ordering::Relaxed);
                }
                Err(error) => {
                    let _ = self.file.set_len(self.length);
                    self.error.get_or_init(|| error.to_string());
                }
            }
        }
        let lost = dropped + received - self.written.load(Ordering::Relaxed);
        if let Some(offset) = self.count_at.filter(|_| lost != std::mem::replace(&mut self.marked, lost)) {
            // Where even this fails, the file still shows that it is cut off or has a hole.
            let _ = self.file.write_all_at(format!("{lost:0COUNT_DIGITS$}").as_bytes(), offset);
        }
    }

    fn sync(&self) -> io::Result<()> {
        let is_no_disk = |error: &io::Error| error.kind() == io::ErrorKind::InvalidInput;
        self.file.sync_data().or_else(|error| if is_no_disk(&error) { Ok(()) } else { Err(error) })
    }
}
