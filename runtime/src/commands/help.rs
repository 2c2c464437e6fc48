//! `completions` and `man`: the command line's own description, for shells and for `man`.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap_complete::Shell;

use crate::output::{FileKind, Outputs, program, stdout};
use crate::{App, Exit};

const MANUAL_PAGE: FileKind = FileKind::new("a manual page", |start| {
    start.split(|&byte| byte == b'\n').any(|line| line.starts_with(b".TH "))
});

/// Prints the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  {program} completions bash > ~/.local/share/bash-completion/completions/{program}"
)]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

/// Writes a manual page for each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  {program} man ~/.local/share/man/man1")]
pub(super) struct ManArgs {
    /// Where to put them
    folder: PathBuf,
    /// Replaces files that are not manual pages
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn completions(args: CompletionsArgs, app: &App) -> anyhow::Result<Exit> {
    // The generator panics if it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut app.cli(), program(), &mut script);
    stdout().write_all(&script)?;
    Ok(Exit::Success)
}

pub(super) fn man(ManArgs { folder, overwrite }: ManArgs, app: &App) -> anyhow::Result<Exit> {
    fs::create_dir_all(&folder).with_context(|| format!("cannot write to {}", folder.display()))?;
    let mut cli = app.cli().disable_help_subcommand(true);
    cli.build();
    let (mut outputs, mut commands) = (Outputs::new(overwrite), vec![cli]);
    while let Some(command) = commands.pop() {
        commands.extend(command.get_subcommands().filter(|inner| !inner.is_hide_set()).cloned());
        let page = clap_mangen::Man::new(command);
        outputs
            .claim(&folder.join(page.get_filename()), MANUAL_PAGE)?
            .write_with(|out| Ok(page.render(out)?))?;
    }
    Ok(Exit::Success)
}
