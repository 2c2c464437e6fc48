//! `--preview`: the file that shows a planned job.

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::dated;
use crate::Result;
use crate::output::{OutputFile, Outputs};
use crate::report::PAGE;
use crate::run::NextPreview;

pub(super) struct PreviewPage {
    mission: &'static str,
    next: NextPreview,
    path: PathBuf,
    /// Until the first plan is written. A later one claims the path again.
    claimed: Option<OutputFile>,
}

impl PreviewPage {
    /// The page that was `named`, or else a dated one if the operator will be asked.
    pub(super) fn claim(
        next: Option<NextPreview>,
        named: Option<OutputFile>,
        mission: &'static str,
        will_ask: bool,
    ) -> Result<Option<Self>> {
        let (next, file) = match (next, named) {
            (Some(next), Some(file)) => (next, file),
            (Some(next), None) if will_ask => {
                let name = format!("{mission}-preview");
                let dated = dated::default_folder()
                    .and_then(|folder| dated::claim_dated(&folder, &name, "html", PAGE));
                (next, dated.context("the job must be approved from a page; name one with --preview")?)
            }
            (None, Some(_)) => {
                bail!("--preview: `{mission}` plans as it goes, so it has no job to show beforehand")
            }
            (_, None) => return Ok(None),
        };
        Ok(Some(Self { mission, next, path: file.path().to_owned(), claimed: Some(file) }))
    }

    /// Writes a new plan if there is one, and gives a line for the operator.
    pub(super) fn update(&mut self) -> Option<Result<String>> {
        Some((self.next)()?.and_then(|preview| {
            let file = self.claimed.take().map_or_else(|| Outputs::new(false).claim(&self.path, PAGE), Ok)?;
            preview.save(self.mission, file).map(|()| self.whereabouts())
        }))
    }

    /// Empty until it has been written.
    pub(super) fn whereabouts(&self) -> String {
        if self.claimed.is_some() { String::new() } else { format!("Preview: {}", self.path.display()) }
    }
}
