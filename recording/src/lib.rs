//! Recordings of runs, readers for the logs of other tools, and pacing.
