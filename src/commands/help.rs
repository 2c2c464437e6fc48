//! `hotstick completions` and `hotstick man`: the command line's own description, for shells and for `man`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Verdict};

/// Prints the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick completions bash > ~/.local/share/bash-completion/completions/hotstick"
)]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

/// Writes a manual page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick man ~/.local/share/man/man1")]
pub(super) struct ManArgs {
    /// Where to put them
    folder: PathBuf,
}

pub(super) fn completions(args: &CompletionsArgs) -> anyhow::Result<Verdict> {
    // The generator panics if it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "hotstick", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Verdict::Held)
}

pub(super) fn man(ManArgs { folder }: &ManArgs) -> anyhow::Result<Verdict> {
    fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        .with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(Verdict::Held)
}
