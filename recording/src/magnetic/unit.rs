//! Units of magnetic flux density.

use std::fmt;

/// A unit of magnetic field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FieldUnit {
    Tesla,
    Millitesla,
    Microtesla,
    Nanotesla,
    Gauss,
    Milligauss,
}

impl FieldUnit {
    pub(super) const ALL: [Self; 6] =
        [Self::Tesla, Self::Millitesla, Self::Microtesla, Self::Nanotesla, Self::Gauss, Self::Milligauss];

    /// The unit that a word in lower case names.
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "t" | "tesla" => Some(Self::Tesla),
            "mt" | "millitesla" => Some(Self::Millitesla),
            "ut" | "microtesla" => Some(Self::Microtesla),
            "nt" | "nanotesla" => Some(Self::Nanotesla),
            "g" | "gs" | "gauss" => Some(Self::Gauss),
            "mg" | "mgauss" | "milligauss" => Some(Self::Milligauss),
            _ => None,
        }
    }

    /// Its size in microtesla.
    pub fn microtesla(self) -> f64 {
        match self {
            Self::Tesla => 1e6,
            Self::Millitesla => 1e3,
            Self::Microtesla => 1.0,
            Self::Nanotesla => 1e-3,
            Self::Gauss => 1e2,
            Self::Milligauss => 1e-1,
        }
    }
}

impl fmt::Display for FieldUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tesla => "T",
            Self::Millitesla => "mT",
            Self::Microtesla => "uT",
            Self::Nanotesla => "nT",
            Self::Gauss => "gauss",
            Self::Milligauss => "mG",
        })
    }
}
