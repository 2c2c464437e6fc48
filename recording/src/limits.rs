//! What a file may ask of a reader. Past any of these it is refused at once.
//!
//! Besides these, a JSON message may have 4 MiB. Of a bag's chunks that overlap in time, 48 MiB are kept; the others
//! are read again, up to 16 times the bag's size. A compressed file is unpacked into `TMPDIR`.

/// Bytes in a line of text.
pub const LINE_BYTES: usize = 1 << 20;
/// Lines that one quoted cell of a table may span.
pub const CELL_LINES: usize = 100;
/// Lines within which a table's header must come.
pub const HEADER_LINES: usize = 200;
/// Columns of a table, read or written. Spreadsheets stop here too.
pub const COLUMNS: usize = 16_384;
/// Bytes in a chunk of a bag, or in one message, once decompressed.
pub const CHUNK_BYTES: u64 = 256 << 20;
/// How many times its size a compressed file may take on the disk, once it is past a gibibyte.
pub const EXPANSION: u64 = 1000;
/// Bytes in the definition of a message type.
pub const DEFINITION_BYTES: usize = 1 << 20;
/// Fields in the types of all a log's streams together.
pub const FIELDS: usize = 1 << 20;
/// Levels of messages within messages.
pub const NESTING: usize = 32;
/// Values in one decoded message. An array of numbers counts as one.
pub const VALUES: usize = 1 << 20;
/// Streams in a log.
pub const STREAMS: usize = 16_384;
/// Magnetometers that one replay follows.
pub const SENSORS: usize = 8;
