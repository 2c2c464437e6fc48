//! Writing an MCAP file anew, so that one that was cut off gets its index and its footer.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use mcap::records::{MessageHeader, Record, op};
use mcap::write::NoSeek;
use mcap::{Attachment, Compression, McapError, WriteOptions};

use super::chunk::Walker;
use super::mcap::{FRAMING, MAGIC, Mcap};
use super::zstd_file::plain_file;
use crate::bytes::Bytes;
use crate::catalog::Catalog;
use crate::error::{Place, ReadError};
use crate::{ExportError, Format, Log};

impl Log {
    /// Copies every whole record of an MCAP file to `out`, and closes that as other readers demand. Gives the
    /// number of messages.
    pub fn repair(&self, out: impl Write) -> Result<u64, ExportError> {
        if self.format() != Format::Mcap || self.path().is_dir() {
            let cause = "only a single MCAP file, such as a recording, can be repaired";
            return Err(ReadError::unrecognised(cause).in_file(self.path()).into());
        }
        let mut catalog = self.catalog.for_rereading();
        let copied = plain_file(self.path(), &mut catalog).map_err(ExportError::from);
        copied.and_then(|path| copy(&path, &mut catalog, out)).map_err(|error| match error {
            ExportError::Read(error) => error.in_file(self.path()).into(),
            other => other,
        })
    }
}

fn copy(path: &Path, catalog: &mut Catalog, out: impl Write) -> Result<u64, ExportError> {
    let (mut source, mut file) = (Mcap::open(path, catalog)?, Walker::open(path)?);
    let mut offset = MAGIC.len() as u64;
    let header = record_at(&mut file, offset)?.unwrap_or_default();
    let Ok(Record::Header(header)) = mcap::parse_record(op::HEADER, &header) else {
        return Err(ReadError::malformed("it ends within its header, so there is nothing to save").into());
    };
    let options = WriteOptions::new()
        .profile(header.profile)
        .library(header.library)
        .compression(Some(Compression::Zstd))
        .compression_threads(0)
        .disable_seeking(true);
    let writer = options.create(NoSeek::new(out)).map_err(failed)?;
    let mut copy = Copy { writer, schemas: HashMap::from([(0, 0)]), channels: HashMap::new(), messages: 0 };
    while let Some([kind, length @ ..]) = file.array::<9>(offset)? {
        match kind {
            0 | op::DATA_END | op::FOOTER => break,
            op::CHUNK => copy.records(&source.records_at(offset, catalog)?)?,
            op::SCHEMA | op::CHANNEL | op::MESSAGE | op::METADATA | op::ATTACHMENT => {
                let Some(body) = record_at(&mut file, offset)? else { break };
                copy.record(kind, &body)?;
            }
            _ => {}
        }
        offset = offset.saturating_add(FRAMING).saturating_add(u64::from_le_bytes(length));
    }
    copy.writer.finish().map_err(failed)?;
    Ok(copy.messages)
}

/// Its body, unless the file ends first.
fn record_at(file: &mut Walker, offset: u64) -> Result<Option<Vec<u8>>, ReadError> {
    let Some([_, length @ ..]) = file.array::<9>(offset)? else { return Ok(None) };
    file.read(offset + FRAMING, u64::from_le_bytes(length)).map_err(|error| error.at(Place::Byte(offset)))
}

struct Copy<W: Write> {
    writer: mcap::Writer<NoSeek<W>>,
    /// The new id for each old one.
    schemas: HashMap<u16, u16>,
    channels: HashMap<u16, u16>,
    messages: u64,
}

impl<W: Write> Copy<W> {
    /// The last of them may be torn.
    fn records(&mut self, chunk: &[u8]) -> Result<(), ExportError> {
        let mut rest = Bytes(chunk);
        while let (Ok([kind]), Ok(length)) = (rest.array(), rest.u64())
            && let Ok(body) = rest.take(length.try_into().unwrap_or(usize::MAX))
        {
            self.record(kind, body)?;
        }
        Ok(())
    }

    fn record(&mut self, kind: u8, body: &[u8]) -> Result<(), ExportError> {
        let undefined = |what| ReadError::malformed(format_args!("a {what} is used before it is defined"));
        match mcap::parse_record(kind, body).map_err(failed)? {
            Record::Schema { header, data } => {
                let id = self.writer.add_schema(&header.name, &header.encoding, &data).map_err(failed)?;
                self.schemas.insert(header.id, id);
            }
            Record::Channel(channel) => {
                let schema = *self.schemas.get(&channel.schema_id).ok_or_else(|| undefined("schema"))?;
                let id = self.writer.add_channel(
                    schema,
                    &channel.topic,
                    &channel.message_encoding,
                    &channel.metadata,
                );
                self.channels.insert(channel.id, id.map_err(failed)?);
            }
            Record::Message { header, data } => {
                let channel_id =
                    *self.channels.get(&header.channel_id).ok_or_else(|| undefined("channel"))?;
                self.writer
                    .write_to_known_channel(&MessageHeader { channel_id, ..header }, &data)
                    .map_err(failed)?;
                self.messages += 1;
            }
            Record::Metadata(metadata) => self.writer.write_metadata(&metadata).map_err(failed)?,
            Record::Attachment { header, data, .. } => {
                let (log_time, create_time) = (header.log_time, header.create_time);
                let attachment = Attachment {
                    log_time,
                    create_time,
                    name: header.name,
                    media_type: header.media_type,
                    data,
                };
                self.writer.attach(&attachment).map_err(failed)?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn failed(error: McapError) -> ExportError {
    match error {
        McapError::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.into(),
        other => ReadError::malformed(other).into(),
    }
}
