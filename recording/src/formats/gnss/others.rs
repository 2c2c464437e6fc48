//! NMEA and RTCM 3. They are counted, and stepped over whole so that nothing in them passes for UBX.

/// The name and the length of the packet at the very start of `bytes`.
pub(super) fn packet(bytes: &[u8]) -> Option<(String, usize)> {
    match bytes.first()? {
        b'$' => nmea(bytes),
        0xD3 => rtcm(bytes),
        _ => None,
    }
}

fn nmea(bytes: &[u8]) -> Option<(String, usize)> {
    // The standard allows 82 bytes; u-blox's own sentences are longer.
    const LONGEST: usize = 1024;
    let star = bytes.iter().take(LONGEST).skip(1).position(|byte| matches!(byte, b'*' | b'$' | ..b' '))? + 1;
    let stated = str::from_utf8(bytes[star..].strip_prefix(b"*")?.get(..2)?).ok()?;
    let body = &bytes[1..star];
    (u8::from_str_radix(stated, 16).ok()? == body.iter().fold(0, |sum, byte| sum ^ byte)).then_some(())?;
    let address =
        body.iter().take(5).take_while(|byte| byte.is_ascii_uppercase()).map(|&byte| char::from(byte));
    let line_end = bytes[star + 3..].iter().take(2).take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
    Some((format!("NMEA {}", address.collect::<String>()), star + 3 + line_end))
}

fn rtcm(bytes: &[u8]) -> Option<(String, usize)> {
    let &[_, high @ 0..=3, low, first, second, ..] = bytes else { return None };
    let whole = bytes.get(..usize::from(u16::from_be_bytes([high, low])) + 6)?;
    let number = u16::from_be_bytes([first, second]) >> 4;
    (crc24q(whole) == 0).then(|| (format!("RTCM3 {number}"), whole.len()))
}

fn crc24q(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0x186_4CFB;
    let shift = |crc: u32, _| if crc & 0x80_0000 == 0 { crc << 1 } else { crc << 1 ^ POLYNOMIAL };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 16, shift))
}
