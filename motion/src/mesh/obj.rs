//! Wavefront OBJ. Only its vertices and faces matter here.

use super::{Triangle, check_count, fan, point};

pub(super) fn read(text: &str) -> Result<Vec<Triangle>, String> {
    let (mut vertices, mut triangles, mut corners) = (Vec::new(), Vec::new(), Vec::new());
    let joined = text.replace("\r\n", "\n").replace("\\\n", " ");
    for (number, line) in (1..).zip(joined.split(['\n', '\r'])) {
        let wrong = |cause: &str| format!("line {number}: {cause}");
        let mut words = line.split('#').next().unwrap_or_default().split_ascii_whitespace();
        match words.next() {
            Some("v") => {
                vertices.push(point(&mut words).ok_or_else(|| wrong("a vertex needs three numbers"))?)
            }
            Some("f") => {
                corners.clear();
                for word in words {
                    let vertex = index(word, vertices.len()).and_then(|index| vertices.get(index));
                    corners.push(*vertex.ok_or_else(|| wrong("a face names a vertex that is not there"))?);
                }
                if corners.len() < 3 {
                    return Err(wrong("a face needs three vertices"));
                }
                triangles.extend(fan(&corners));
                check_count(triangles.len())?;
            }
            Some("surf") => return Err(wrong("a free-form surface is not read; export it as polygons")),
            _ => {}
        }
    }
    Ok(triangles)
}

/// Of `vertex/texture/normal`, which counts from 1, or back from the latest vertex.
fn index(word: &str, vertices: usize) -> Option<usize> {
    match word.split('/').next()?.parse::<isize>().ok()? {
        back @ ..0 => vertices.checked_add_signed(back),
        number => number.unsigned_abs().checked_sub(1),
    }
}
