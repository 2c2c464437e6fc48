//! Reading a profile, or a file that it names, as editors save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::Error;

/// Reads a text file of at most `limit_mib`, in any usual encoding and with any line ends. Errors
/// call it `what`.
pub fn read_text(path: &Path, what: &str, limit_mib: usize) -> Result<String, Error> {
    let (mut bytes, limit) = (Vec::new(), limit_mib << 20);
    File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(path.display(), format_args!("cannot read the {what}: {cause}")))?;
    if bytes.len() > limit {
        let cause = format_args!("a {what} is at most {limit_mib} MiB; is this the right file?");
        return Err(Error::new(path.display(), cause));
    }
    let text = decode(&bytes).replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']).to_owned())
}

/// Keys and numbers are ASCII, so a legacy code page can only garble a comment or a path.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(crate) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
