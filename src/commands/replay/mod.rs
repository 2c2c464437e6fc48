//! `hotstick replay`: plays a log in time, and runs the localizer on its magnetometers.

mod args;
mod latency;
mod localize;
mod outcome;
mod player;
mod preview;
mod progress;
mod to_can;

use std::thread;

pub(super) use args::Args;
use hotstick_rt_config::missions::spacer::SpacerProfile;
pub(super) use localize::FieldLog;

use self::localize::Localization;
use self::outcome::Outcome;
use self::player::Player;
use self::preview::Preview;
use self::to_can::Bus;
use super::Verdict;
use super::log::warn;
use crate::output::{notice, print_result};

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let document = args.profile.load(None)?;
    let profile = document.profile::<SpacerProfile>()?;
    let (log, preview) = Preview::of(args.read.open()?, args)?;
    let localization = Localization::prepare(args, &preview, &profile)?;
    preview.summary.warnings.iter().for_each(warn);
    let bus =
        args.to_can.as_deref().map(|name| Bus::open(name, args, &preview, &profile.common)).transpose()?;

    let mut player = Player::new(args, &preview, bus)?;
    let (played, findings) = match localization {
        None => (player.play(log)?, None),
        Some(localization) => {
            let (feed, run) = localization.start()?;
            player.feed(feed);
            thread::scope(|scope| {
                let localizer = scope.spawn(run);
                let played = player.play(log);
                let findings = localizer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
                anyhow::Ok((played?, Some(findings)))
            })?
        }
    };
    let outcome = Outcome::new(preview.summary, preview.clock, played, findings);
    // The messages have standard output to themselves, unless a script asks for the result too.
    if args.print && !args.json {
        notice(&outcome);
    } else {
        print_result(&outcome, args.json)?;
    }
    Ok(if outcome.stopped { Verdict::Failed } else { Verdict::Held })
}
