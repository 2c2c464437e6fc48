//! Mains phasors and the localization of conductors by their magnetic field.
