//! A survey's site: where the rover stops, and what it looks at from there.

use std::collections::BTreeMap;
use std::str::FromStr;

/// Keypoints and parts are numbered on a servo output, which has room for this many.
const HIGHEST_NUMBER: usize = 499;

/// A place on the site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    /// On WGS 84.
    pub latitude_deg: f64,
    /// On WGS 84.
    pub longitude_deg: f64,
    /// Above home. Home's own is its height above the ellipsoid.
    pub altitude_m: f64,
}

/// A stop, and the parts that are shot from it. Both are numbered from 1, in the order given.
#[derive(Clone, Debug, PartialEq)]
pub struct Keypoint {
    /// As the user wrote it.
    pub name: String,
    /// The ground under the camera.
    pub stop: Position,
    /// Without any, the rover only passes through.
    pub targets: Vec<Position>,
}

/// A site with a home and at least one target.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// The ground where the rover is armed.
    pub home: Position,
    /// In the order of the route.
    pub keypoints: Vec<Keypoint>,
    /// By the numbers of the keypoint and the part.
    part_names: BTreeMap<[u16; 2], String>,
}

/// What a point of the site is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Home,
    Stop,
    Target,
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "home" => Ok(Self::Home),
            "stop" => Ok(Self::Stop),
            "target" => Ok(Self::Target),
            _ => Err(format!("the kind must be home, stop or target, not {:?}", format!("{text:.40}"))),
        }
    }
}

/// A row of a site: keypoint, kind, latitude, longitude, altitude.
pub type Point = (String, String, f64, f64, f64);

/// What is wrong with a site.
#[derive(Debug, PartialEq, Eq)]
pub struct SiteProblem {
    /// The index of the point at fault, if it is one point.
    pub point: Option<usize>,
    /// The cause, and the remedy.
    pub cause: String,
}

impl Site {
    /// The most points that a site can have: more than any autopilot's mission holds.
    pub const MAX_POINTS: usize = 10_000;

    /// The site of these points. Targets may come before or after their stop.
    pub fn new(points: &[Point]) -> Result<Self, SiteProblem> {
        Self::with_names(points, &[])
    }

    /// Likewise, with a name for each point, which may be empty. Those of the targets are kept.
    pub fn with_names(points: &[Point], names: &[String]) -> Result<Self, SiteProblem> {
        let whole = |cause: &str| SiteProblem { point: None, cause: cause.to_owned() };
        if points.len() > Self::MAX_POINTS {
            return Err(whole(&format!("a site can have at most {} points; split it", Self::MAX_POINTS)));
        }
        let at = |point| move |cause| SiteProblem { point: Some(point), cause };
        let parse = |(index, point): (usize, &Point)| parse(point).map_err(at(index));
        let parsed = points.iter().enumerate().map(parse).collect::<Result<Vec<_>, _>>()?;
        let of_kind = |wanted| {
            let all = parsed.iter().enumerate().filter(move |(_, (kind, _))| *kind == wanted);
            all.map(|(index, &(_, position))| (index, points[index].0.trim(), position))
        };

        let mut homes = of_kind(Kind::Home);
        let (.., home) = homes.next().ok_or_else(|| whole("the site has no home; add a row of kind home"))?;
        if let Some((index, ..)) = homes.next() {
            return Err(at(index)("this is a second home; keep one".to_owned()));
        }
        let mut site = Self { home, keypoints: Vec::new(), part_names: BTreeMap::new() };
        for (index, name, stop) in of_kind(Kind::Stop) {
            site.add_stop(name, stop).map_err(at(index))?;
        }
        for (index, name, target) in of_kind(Kind::Target) {
            let numbers = site.add_target(name, target).map_err(at(index))?;
            let part_name = names.get(index).filter(|name| !name.is_empty());
            site.part_names.extend(part_name.map(|name| (numbers, name.clone())));
        }
        if site.targets() == 0 {
            Err(whole("the site has no target; add a row of kind target"))
        } else {
            Ok(site)
        }
    }

    /// How many parts there are to shoot.
    pub fn targets(&self) -> usize {
        self.keypoints.iter().map(|keypoint| keypoint.targets.len()).sum()
    }

    /// The keypoint with this number.
    pub fn keypoint(&self, number: u16) -> Option<&Keypoint> {
        self.keypoints.get(usize::from(number).checked_sub(1)?)
    }

    /// The name of the part with these numbers, if it has one.
    pub fn part_name(&self, keypoint: u16, part: u16) -> Option<&str> {
        self.part_names.get(&[keypoint, part]).map(String::as_str)
    }

    fn add_stop(&mut self, name: &str, stop: Position) -> Result<(), String> {
        if name.is_empty() {
            return Err("a stop needs a keypoint's name or number".to_owned());
        }
        if self.keypoints.iter().any(|keypoint| keypoint.name == name) {
            return Err(format!("keypoint {name:?} has a stop already; give each stop its own keypoint"));
        }
        if self.keypoints.len() == HIGHEST_NUMBER {
            return Err(format!("a site can have at most {HIGHEST_NUMBER} stops; split it"));
        }
        check_distance(&self.home, &stop, "home", 0.0, 20_000.0)?;
        self.keypoints.push(Keypoint { name: name.to_owned(), stop, targets: Vec::new() });
        Ok(())
    }

    /// Gives the numbers of its keypoint and its own.
    fn add_target(&mut self, name: &str, target: Position) -> Result<[u16; 2], String> {
        let (number, keypoint) = ((1..).zip(&mut self.keypoints).find(|(_, keypoint)| keypoint.name == name))
            .ok_or_else(|| format!("keypoint {name:?} has no stop; add a row of kind stop for it"))?;
        if keypoint.targets.len() == HIGHEST_NUMBER {
            return Err(format!("a keypoint can have at most {HIGHEST_NUMBER} targets; split it"));
        }
        check_distance(&keypoint.stop, &target, "its stop", 1.0, 1000.0)?;
        keypoint.targets.push(target);
        Ok([number, keypoint.targets.len() as u16])
    }
}

fn parse(
    &(_, ref kind, latitude_deg, longitude_deg, altitude_m): &Point,
) -> Result<(Kind, Position), String> {
    let kind = kind.parse()?;
    let (altitude, limit_m) =
        if kind == Kind::Home { ("altitude", 9000.0) } else { ("altitude above home", 1000.0) };
    let values = [
        ("latitude", latitude_deg, 89.0),
        ("longitude", longitude_deg, 180.0),
        (altitude, altitude_m, limit_m),
    ];
    match values.into_iter().find(|&(_, value, limit)| !(-limit..=limit).contains(&value)) {
        Some((name, value, limit)) => {
            Err(format!("the {name} must be from -{limit} to {limit}, not {value}"))
        }
        None => Ok((kind, Position { latitude_deg, longitude_deg, altitude_m })),
    }
}

/// Catches swapped or mistyped coordinates, for which a sphere is good enough.
fn check_distance(
    from: &Position,
    to: &Position,
    from_name: &str,
    least_m: f64,
    most_m: f64,
) -> Result<(), String> {
    const METRES_PER_DEGREE: f64 = 111_200.0;
    let east = libm::remainder(to.longitude_deg - from.longitude_deg, 360.0)
        * libm::cos(from.latitude_deg.to_radians());
    let metres = libm::hypot(to.latitude_deg - from.latitude_deg, east) * METRES_PER_DEGREE;
    if (least_m..=most_m).contains(&metres) {
        return Ok(());
    }
    Err(format!(
        "it is {metres:.1} m from {from_name}, and must be {least_m} to {most_m} m; \
         check that latitude and longitude are in that order, with seven decimals"
    ))
}
