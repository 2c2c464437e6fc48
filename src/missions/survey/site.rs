//! Site files, as spreadsheets save them.

use std::path::Path;

use anyhow::{anyhow, ensure};
use hotstick_recording::table::{Table, column_key};
use hotstick_rt_config::Document;
use hotstick_rt_config::missions::survey::{Position, Site, SiteProblem, SurveyProfile};
use hotstick_sensing::geodesy::Geodetic;
use nalgebra::Vector3;

/// The names that each column goes by; the first is the documented one.
const COLUMNS: [&[&str]; 5] = [
    &["keypoint", "key_point"],
    &["kind"],
    &["lat", "latitude", "lat_deg", "latitude_deg"],
    &["lon", "longitude", "lng", "long", "lon_deg", "longitude_deg"],
    &["alt", "altitude", "alt_m", "altitude_m"],
];
/// The first of these that a file has holds the parts' names.
const NAME_COLUMNS: [&str; 4] = ["name", "part_name", "label", "part"];
/// A centimetre.
const FULL_DECIMALS: usize = 7;
const METRES_PER_DEGREE: f64 = 111_200.0;

/// A site, and what its user should know of how it was read.
pub(super) struct Loaded {
    pub(super) site: Site,
    pub(super) warnings: Vec<String>,
}

/// The profile's site: its file if it names one, else its points.
pub(super) fn of(document: &Document, profile: &SurveyProfile) -> anyhow::Result<Loaded> {
    let Some(path) = &profile.site.file else {
        let site = profile.site.inline().map_err(|problem| document.locate(problem))?;
        return Ok(Loaded { site, warnings: Vec::new() });
    };
    read(path)
}

pub(super) fn read(path: &Path) -> anyhow::Result<Loaded> {
    let mut table = Table::open(path, &COLUMNS.concat())?;
    let [keypoint, kind, latitude, longitude, altitude] = COLUMNS.map(|keys| table.column(keys));
    let used @ [keypoint, kind, latitude, longitude, altitude] =
        [keypoint?, kind?, latitude?, longitude?, altitude?];
    let headings = table.columns().to_vec();
    let name =
        NAME_COLUMNS.iter().find_map(|key| headings.iter().position(|heading| column_key(heading) == *key));

    let (mut points, mut names, mut lines, mut precisions) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    while let Some(row) = table.next_row()? {
        let (keypoint, kind) = (row.text(keypoint)?.to_owned(), row.text(kind)?.to_owned());
        // No angle depends on where home is.
        if !kind.eq_ignore_ascii_case("home") {
            let decimals = decimals(row.text(latitude)?).max(decimals(row.text(longitude)?));
            precisions.push(Precision { line: row.line(), decimals });
        }
        points.push((keypoint, kind, row.number(latitude)?, row.number(longitude)?, row.number(altitude)?));
        // A row may end before an empty last cell.
        names.push(name.and_then(|column| row.text(column).ok()).unwrap_or_default().to_owned());
        lines.push(row.line());
        ensure!(
            points.len() <= Site::MAX_POINTS,
            "{}: a site can have at most {} points; split it",
            path.display(),
            Site::MAX_POINTS
        );
    }
    let site = Site::with_names(&points, &names).map_err(|SiteProblem { point, cause }| match point {
        Some(index) => anyhow!("{}, line {}: {cause}", path.display(), lines[index]),
        None => anyhow!("{}: {cause}", path.display()),
    })?;

    let is_unused =
        |(at, heading): &(usize, &String)| !used.contains(at) && name != Some(*at) && !heading.is_empty();
    let unused: Vec<_> = headings.iter().enumerate().filter(is_unused).map(|(_, heading)| heading).collect();
    let warnings = [
        table.encoding_warning(),
        rounding_warning(&precisions).map(|warning| format!("{}, {warning}", path.display())),
        (!unused.is_empty()).then(|| {
            format!("{}: the columns {unused:?} are not used; a part's name goes in `name`", path.display())
        }),
    ];
    Ok(Loaded { site, warnings: warnings.into_iter().flatten().collect() })
}

/// How finely a row's place is written.
struct Precision {
    line: u64,
    decimals: usize,
}

fn decimals(number: &str) -> usize {
    number
        .rsplit_once(['.', ','])
        .map_or(0, |(_, fraction)| fraction.bytes().take_while(u8::is_ascii_digit).count())
}

fn rounding_warning(rows: &[Precision]) -> Option<String> {
    // Spreadsheets drop trailing zeros, so among whole rows one that lacks a single decimal is usual.
    let has_whole_rows = rows.iter().any(|row| row.decimals >= FULL_DECIMALS);
    let coarse = || rows.iter().filter(|row| row.decimals + usize::from(has_whole_rows) < FULL_DECIMALS);
    let Precision { line, decimals } = coarse().min_by_key(|row| row.decimals)?;
    let step_m = METRES_PER_DEGREE / libm::exp10(*decimals as f64);
    Some(format!(
        "line {line}: only {decimals} decimals, which are steps of {step_m:.2} m, or {:.1}° at 20 m. Give seven; {} of \
         the {} stops and targets have too few",
        libm::atan(step_m / 20.0).to_degrees(),
        coarse().count(),
        rows.len()
    ))
}

/// North, east and down from one place on the site to another.
pub(super) fn way(site: &Site, from: &Position, to: &Position) -> Vector3<f64> {
    let geodetic = |place: &Position| Geodetic {
        latitude_deg: place.latitude_deg,
        longitude_deg: place.longitude_deg,
        // Home's own altitude is not above home.
        height_m: site.home.altitude_m + if *place == site.home { 0.0 } else { place.altitude_m },
    };
    geodetic(from).ned_to(&geodetic(to))
}
