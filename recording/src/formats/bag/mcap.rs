//! MCAP files.
//!
//! The `mcap` crate reads either in the file's order or through its summary. A file that lost power
//! has no summary and must still come out in order of time, so the records are walked here.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use mcap::records::op;

use super::chunk::{Chunk, Packed, RUN_BYTES, Slot, Walker, check_size};
use super::encoding::Topic;
use super::{Container, note_cut};
use crate::bytes::Bytes;
use crate::catalog::Catalog;
use crate::codec::fingerprint_of;
use crate::error::{ErrorKind, Place, ReadError, Result};

pub(super) const MAGIC: &[u8] = mcap::MAGIC;
/// A record's kind and length.
pub(super) const FRAMING: u64 = 9;

pub(super) struct Mcap {
    path: PathBuf,
    chunks: Vec<Extent>,
    schemas: HashMap<u16, Schema>,
    /// By id.
    channels: Vec<Option<Channel>>,
    /// A channel was met before its schema.
    lacks_schema: bool,
}

#[derive(Clone, Copy)]
struct Channel {
    stream: usize,
    fingerprint: u64,
}

/// A chunk, or a run of messages outside any.
#[derive(Clone)]
struct Extent {
    offset: u64,
    start: i64,
    packed: Packed,
    /// Zero if there is none.
    crc: u32,
    is_run: bool,
}

#[derive(PartialEq)]
struct Schema {
    name: String,
    encoding: String,
    text: String,
}

impl Mcap {
    pub(super) fn open(path: &Path, catalog: &mut Catalog) -> Result<Self> {
        let mut mcap = Self {
            path: path.to_owned(),
            chunks: Vec::new(),
            schemas: HashMap::new(),
            channels: Vec::new(),
            lacks_schema: false,
        };
        let mut file = Walker::open(path)?;
        let (mut offset, mut loose) = (MAGIC.len() as u64, Vec::new());
        while let Some(next) =
            mcap.walk(&mut file, offset, &mut loose).map_err(|e| e.at(Place::Byte(offset)))?
        {
            offset = next;
        }
        let footer = file.array::<37>(offset)?;
        let is_closed = footer.is_some_and(|footer| footer[0] == op::FOOTER && footer.ends_with(MAGIC));
        mcap.define_all(&loose, catalog)?;
        // Only the summary of a closed file repeats the channels that its chunks define.
        let has_summary = loose.iter().any(|&(at, kind, _)| {
            kind == op::CHANNEL && mcap.chunks.last().is_none_or(|last| at >= last.packed.bytes.end)
        });
        if !is_closed || !has_summary || mcap.lacks_schema {
            offset = mcap.visit_chunks(is_closed, catalog)?.unwrap_or(offset);
            mcap.define_all(&loose, catalog)?;
        }
        if !is_closed {
            note_cut(catalog, path, offset, file.length);
        }
        Ok(mcap)
    }

    /// The records in the chunk at an offset. One that a power cut has garbled has none.
    pub(super) fn records_at(&mut self, offset: u64, catalog: &mut Catalog) -> Result<Vec<u8>> {
        let index = self.chunks.binary_search_by_key(&offset, |extent| extent.offset);
        index.map_or(Ok(Vec::new()), |index| Ok(self.load(index, catalog)?.data))
    }

    /// Notes the record at an offset, and returns that of the next. Keeps definitions in `loose`.
    fn walk(
        &mut self,
        file: &mut Walker,
        offset: u64,
        loose: &mut Vec<(u64, u8, Vec<u8>)>,
    ) -> Result<Option<u64>> {
        let Some([kind, length @ ..]) = file.array::<9>(offset)? else { return Ok(None) };
        let (body, length) = (offset + FRAMING, u64::from_le_bytes(length));
        let end = body.saturating_add(length);
        match kind {
            // Zeros are what a power cut leaves.
            0 | op::FOOTER => return Ok(None),
            op::CHUNK => self.chunks.extend(chunk_at(file, offset, end)?),
            op::MESSAGE if end <= file.length => {
                check_size(length)?;
                let Some(head) = file.array::<14>(body)? else { return Ok(None) };
                self.extend_run(offset, end, stamp(Bytes(&head[6..]).u64()?));
            }
            op::SCHEMA | op::CHANNEL | op::METADATA => {
                loose.extend(file.read(body, length)?.map(|bytes| (offset, kind, bytes)));
            }
            _ => {}
        }
        Ok((end <= file.length).then_some(end))
    }

    fn extend_run(&mut self, offset: u64, end: u64, stamp: i64) {
        match self.chunks.last_mut() {
            Some(run) if run.is_run && end - run.offset <= RUN_BYTES => {
                run.start = run.start.min(stamp);
                (run.packed.bytes.end, run.packed.size) = (end, end - run.offset);
            }
            _ => {
                let packed = Packed {
                    bytes: offset..end,
                    compression: String::new(),
                    size: end - offset,
                    is_torn: false,
                };
                self.chunks.push(Extent { offset, start: stamp, packed, crc: 0, is_run: true });
            }
        }
    }

    /// Reads every chunk for its definitions. In a file that was not closed, the last one may be
    /// garbled; then this returns its offset.
    fn visit_chunks(&mut self, is_closed: bool, catalog: &mut Catalog) -> Result<Option<u64>> {
        let mut garbled = None;
        for index in 0..self.chunks.len() {
            let may_be_garbled = !is_closed && index + 1 == self.chunks.len();
            let chunk = match self.load(index, catalog) {
                Err(error) if may_be_garbled && error.kind() == ErrorKind::Malformed => {
                    garbled = self.chunks.pop().map(|last| last.offset);
                    break;
                }
                outcome => outcome?,
            };
            self.chunks[index].start = chunk.earliest().unwrap_or(i64::MIN);
        }
        Ok(garbled)
    }

    fn define_all(&mut self, loose: &[(u64, u8, Vec<u8>)], catalog: &mut Catalog) -> Result<()> {
        loose.iter().try_for_each(|(offset, kind, body)| {
            self.define(*kind, Bytes(body), catalog).map_err(|error| error.at(Place::Byte(*offset)))
        })
    }

    fn define(&mut self, kind: u8, mut body: Bytes, catalog: &mut Catalog) -> Result<()> {
        match kind {
            op::SCHEMA => {
                let id = body.u16()?;
                let schema = Schema { name: body.text()?, encoding: body.text()?, text: body.text()? };
                if self.schemas.get(&id).is_some_and(|known| *known != schema) {
                    return Err(defined_twice("schema", id));
                }
                self.schemas.insert(id, schema);
            }
            op::CHANNEL => self.define_channel(body, catalog)?,
            op::METADATA => {
                let (name, mut pairs, mut map) = (body.text()?, Bytes(body.counted()?), BTreeMap::new());
                while !pairs.0.is_empty() {
                    map.insert(pairs.text()?, pairs.text()?);
                }
                catalog.metadata.insert(name, map);
            }
            _ => {}
        }
        Ok(())
    }

    fn define_channel(&mut self, mut body: Bytes, catalog: &mut Catalog) -> Result<()> {
        let (id, schema_id, name, encoding) = (body.u16()?, body.u16()?, body.text()?, body.text()?);
        let (at, fingerprint) = (usize::from(id), fingerprint_of((schema_id, &name, &encoding)));
        if let Some(Some(known)) = self.channels.get(at) {
            return if known.fingerprint == fingerprint { Ok(()) } else { Err(defined_twice("channel", id)) };
        }
        let schema = self.schemas.get(&schema_id);
        if schema.is_none() && schema_id != 0 {
            // It is in a chunk that is yet to be read.
            self.lacks_schema = true;
            return Ok(());
        }
        let topic = Topic {
            name: &name,
            type_name: schema.map_or(&encoding, |schema| &schema.name),
            message_encoding: &encoding,
            definition_encoding: schema.map_or("", |schema| &schema.encoding),
            definition: schema.map_or("", |schema| &schema.text),
        };
        let stream = topic.declare(catalog)?;
        self.channels.resize(self.channels.len().max(at + 1), None);
        self.channels[at] = Some(Channel { stream, fingerprint });
        Ok(())
    }

    fn find_messages(&mut self, chunk: &mut Chunk, catalog: &mut Catalog) -> Result<()> {
        let mut rest = Bytes(&chunk.data);
        while !rest.0.is_empty() {
            let ([kind], length) = (rest.array()?, rest.u64()?);
            let mut body = Bytes(rest.take(usize::try_from(length).unwrap_or(usize::MAX))?);
            if kind != op::MESSAGE {
                self.define(kind, body, catalog)?;
                continue;
            }
            let (channel, _sequence, logged, _published) =
                (body.u16()?, body.u32()?, body.u64()?, body.u64()?);
            let Channel { stream, .. } =
                self.channels.get(usize::from(channel)).copied().flatten().ok_or_else(|| {
                    ReadError::malformed(format_args!(
                        "a message is on channel {channel}, which is not defined"
                    ))
                })?;
            chunk.slots.push(Slot::new(stamp(logged), stream, &chunk.data, body.0.len(), rest.0.len()));
        }
        Ok(())
    }

    fn load_extent(&mut self, extent: &Extent, catalog: &mut Catalog) -> Result<Chunk> {
        let mut chunk = Chunk { data: extent.packed.unpack(&self.path)?, slots: Vec::new() };
        if !extent.packed.is_torn && extent.crc != 0 && extent.crc != crc32fast::hash(&chunk.data) {
            return Err(ReadError::malformed(
                "the chunk is damaged: its checksum is wrong; try `mcap recover`",
            ));
        }
        extent.packed.excuse(self.find_messages(&mut chunk, catalog))?;
        Ok(chunk)
    }
}

/// The chunk whose record starts at `offset` and claims to end at `end`.
fn chunk_at(file: &mut Walker, offset: u64, end: u64) -> Result<Option<Extent>> {
    let Some(head) = file.array::<32>(offset + FRAMING)? else { return Ok(None) };
    let mut head = Bytes(&head);
    let (start, _end, size, crc, name_length) =
        (head.u64()?, head.u64()?, head.u64()?, head.u32()?, head.u32()?);
    let name_at = offset + FRAMING + 32;
    let Some(tail) = file.read(name_at, u64::from(name_length.min(255)) + 8)? else { return Ok(None) };
    let (name, stated_length) = tail.split_at(tail.len() - 8);
    let records = name_at + tail.len() as u64;
    let is_torn = end > file.length;
    // A writer that fills in the sizes afterwards leaves all ones meanwhile.
    let size = if is_torn && size == u64::MAX { 0 } else { size };
    check_size(size)?;
    let bytes = records..records.saturating_add(Bytes(stated_length).u64()?).min(file.length);
    let packed = Packed { bytes, compression: String::from_utf8_lossy(name).into_owned(), size, is_torn };
    Ok(Some(Extent { offset, start: stamp(start), packed, crc, is_run: false }))
}

fn defined_twice(kind: &str, id: u16) -> ReadError {
    ReadError::ambiguous(format_args!("{kind} {id} is defined in two ways, which MCAP forbids"))
}

fn stamp(nanoseconds: u64) -> i64 {
    i64::try_from(nanoseconds).unwrap_or(i64::MAX)
}

impl Container for Mcap {
    fn starts(&self) -> Vec<i64> {
        self.chunks.iter().map(|extent| extent.start).collect()
    }

    fn load(&mut self, chunk: usize, catalog: &mut Catalog) -> Result<Chunk> {
        let extent = self.chunks[chunk].clone();
        self.load_extent(&extent, catalog).map_err(|error| error.at(Place::Byte(extent.offset)))
    }
}
