//! All that a command writes: its files, and its text for the terminal.
//!
//! A command claims each file before it starts its work, so that a day's run cannot end in a bad path:
//!
//! ```
//! use hotstick_runtime::output::{FileKind, Outputs};
//!
//! const LOADS: FileKind = FileKind::new("a table of loads", |start| start.starts_with(b"time,load_n\n"));
//! # let folder = tempfile::tempdir()?;
//! # let (log, path) = (folder.path().join("lift.mcap"), folder.path().join("loads.csv"));
//! let file = Outputs::new(false).reading([&log]).claim(&path, LOADS)?;
//! file.save("time,load_n\n0.0,120\n")?;
//! # anyhow::Ok(())
//! ```

mod claim;
mod draft;
mod escape;
mod file;
mod table;
mod terminal;

pub(crate) use self::claim::InUse;
pub use self::claim::{FileKind, Outputs};
pub(crate) use self::escape::{for_terminal, shell_word};
pub use self::escape::{json_line, printable};
pub use self::file::OutputFile;
pub use self::table::write_columns;
pub(crate) use self::terminal::{name_program, notice_once, program, read_answer, stderr_has_room};
pub use self::terminal::{notice, print_result, print_verdict, reads_yes, stdout};
