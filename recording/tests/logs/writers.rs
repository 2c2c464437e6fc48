//! Small bags, written for the tests. Each message holds one `int32 data`.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::path::Path;

use mcap::records::MessageHeader;

/// A log time in nanoseconds, and the number in the message.
pub(crate) type Entry = (i64, i32);

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn fields(pairs: &[(&str, &[u8])]) -> Vec<u8> {
    pairs.iter().flat_map(|(name, value)| counted(&[name.as_bytes(), b"=", value].concat())).collect()
}

fn record(op: u8, pairs: &[(&str, &[u8])], data: &[u8]) -> Vec<u8> {
    [counted(&[fields(&[("op", &[op])]), fields(pairs)].concat()), counted(data)].concat()
}

fn time(stamp: i64) -> Vec<u8> {
    [stamp / 1_000_000_000, stamp % 1_000_000_000]
        .iter()
        .flat_map(|&part| (part as u32).to_le_bytes())
        .collect()
}

fn pack(compression: &str, bytes: &[u8]) -> Vec<u8> {
    match compression {
        "bz2" => {
            let mut packer = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            packer.write_all(bytes).unwrap();
            packer.finish().unwrap()
        }
        "lz4" => {
            let mut packer = lz4::EncoderBuilder::new().build(Vec::new()).unwrap();
            packer.write_all(bytes).unwrap();
            packer.finish().0
        }
        _ => bytes.to_vec(),
    }
}

/// A ROS 1 bag, with `junk` between its last chunk and its index.
pub(crate) fn ros1(chunks: &[&[Entry]], compression: &str, junk: &[u8]) -> Vec<u8> {
    let about = fields(&[("type", b"demo/Count"), ("message_definition", b"int32 data")]);
    let connection = record(7, &[("conn", &[0; 4]), ("topic", b"/count")], &about);
    let header = |index: u64| {
        let counts = [1, chunks.len() as u32].map(u32::to_le_bytes);
        let pairs = [
            ("index_pos", &index.to_le_bytes()[..]),
            ("conn_count", &counts[0]),
            ("chunk_count", &counts[1]),
        ];
        [b"#ROSBAG V2.0\n".to_vec(), record(3, &pairs, b"  ")].concat()
    };
    let (mut body, mut index) = (Vec::new(), connection.clone());
    for entries in chunks {
        let message = |&(stamp, data): &Entry| {
            record(2, &[("conn", &[0; 4]), ("time", &time(stamp))], &data.to_le_bytes())
        };
        let records = [connection.clone(), entries.iter().flat_map(message).collect()].concat();
        let (offset, start) = ((header(0).len() + body.len()) as u64, entries.iter().min().unwrap().0);
        index.extend(record(6, &[("chunk_pos", &offset.to_le_bytes()), ("start_time", &time(start))], b""));
        let pairs =
            [("compression", compression.as_bytes()), ("size", &(records.len() as u32).to_le_bytes())];
        body.extend(record(5, &pairs, &pack(compression, &records)));
    }
    body.extend(junk);
    [header((header(0).len() + body.len()) as u64), body, index].concat()
}

fn cdr(data: i32) -> Vec<u8> {
    [[0, 1, 0, 0], data.to_le_bytes()].concat()
}

pub(crate) fn mcap_of(definition: &str, chunks: &[&[Entry]], options: mcap::WriteOptions) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut writer = options.create(&mut file).unwrap();
    let schema = writer.add_schema("demo/msg/Count", "ros2msg", definition.as_bytes()).unwrap();
    let channel_id = writer.add_channel(schema, "/count", "cdr", &BTreeMap::new()).unwrap();
    for entries in chunks {
        for &(stamp, data) in *entries {
            let header = MessageHeader { channel_id, sequence: 0, log_time: stamp as u64, publish_time: 0 };
            writer.write_to_known_channel(&header, &cdr(data)).unwrap();
        }
        writer.flush().unwrap();
    }
    writer.finish().unwrap();
    drop(writer);
    file.into_inner()
}

pub(crate) fn mcap(chunks: &[&[Entry]], compression: Option<mcap::Compression>) -> Vec<u8> {
    mcap_of("int32 data", chunks, mcap::WriteOptions::new().compression(compression))
}

/// A ROS 2 bag of the early kind, without definitions. The connection is left open.
pub(crate) fn sqlite(path: &Path, entries: &[Entry], journal: &str) -> rusqlite::Connection {
    let database = rusqlite::Connection::open(path).unwrap();
    let tables = "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);
        INSERT INTO topics VALUES (1, '/count', 'std_msgs/msg/Int32', 'cdr')";
    database.execute_batch(&format!("PRAGMA journal_mode = {journal}; BEGIN; {tables}")).unwrap();
    for &(stamp, data) in entries {
        database.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", (stamp, cdr(data))).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    database
}
