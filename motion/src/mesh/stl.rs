//! STL, binary or text.

use nalgebra::Point3;

use super::{Triangle, check_count, fan, point};

const HEADER_BYTES: usize = 84;
const FACET_BYTES: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Triangle>, String> {
    // Many binary files begin with "solid" too. Their count of triangles always has a zero byte.
    if !bytes.iter().take(HEADER_BYTES).any(|&byte| byte == 0) {
        return read_text(&String::from_utf8_lossy(bytes));
    }
    let (header, body) = bytes.split_first_chunk::<HEADER_BYTES>().ok_or("it is too short for an STL")?;
    let stated = u32::from_le_bytes([header[80], header[81], header[82], header[83]]) as usize;
    let (facets, _) = body.as_chunks::<FACET_BYTES>();
    if facets.len() < stated {
        return Err(format!("it is cut short: it holds {} of its {stated} triangles", facets.len()));
    }
    check_count(facets.len())?;
    // Some exporters leave the count at zero, and some pad the file with zeros.
    let used =
        facets.iter().enumerate().filter(|(index, facet)| *index < stated || **facet != [0; FACET_BYTES]);
    let triangle = |(_, facet): (usize, &[u8; FACET_BYTES])| {
        let (numbers, _) = facet.as_chunks::<4>();
        // The normal comes first.
        [3, 6, 9].map(|at| Point3::from([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[at + axis]).into())))
    };
    Ok(used.map(triangle).collect())
}

fn read_text(text: &str) -> Result<Vec<Triangle>, String> {
    let (mut triangles, mut corners, mut is_closed) = (Vec::new(), Vec::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = line.split_ascii_whitespace();
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if is("vertex") {
                let corner = point(&mut words);
                corners.push(corner.ok_or_else(|| format!("line {number}: a vertex needs three numbers"))?);
                is_closed = false;
            } else if is("endloop") {
                triangles.extend(fan(&corners));
                corners.clear();
            } else if is("endsolid") {
                is_closed = corners.is_empty();
                break;
            }
        }
    }
    if is_closed { Ok(triangles) } else { Err("it is cut short, or no STL: `endsolid` is missing".into()) }
}
