//! `hotstick replay`: plays a log in time, runs the localizer on its magnetometers, and repeats a
//! recorded run.

mod args;
mod keyboard;
mod localize;
mod outcome;
mod player;
mod preview;
mod progress;
mod selection;
mod serial;
mod to_can;
mod unused_keys;

use std::fmt::Display;
use std::thread;

pub(super) use args::Args;
use hotstick_recording::Log;
use hotstick_recording::record::Recording;
use hotstick_runtime::{App, Exit, RecordedProfile, Verification, notice, print_verdict};
pub(crate) use localize::FieldLog;
use serde::Serialize;

use self::keyboard::Keyboard;
use self::localize::Localization;
use self::outcome::Outcome;
use self::player::Player;
use self::preview::Preview;
use self::serial::{Ports, Protocol};
use self::to_can::Bus;
use super::log::warn;

pub(super) fn run(args: &Args, app: &App) -> anyhow::Result<Exit> {
    anyhow::ensure!(
        !args.start_paused || Keyboard::is_present(),
        "--start-paused needs a terminal to take keys from"
    );
    let log = args.open()?;
    if !args.verify {
        let outcome = play(log, args, app)?;
        return Ok(report(&outcome, !outcome.stopped, args));
    }
    log.warnings().iter().for_each(warn);
    let mut verification = Verification::of(app, &log, &args.profile)?;
    if args.print || args.wants_tables() {
        verification.lateness_us = play(log, args, app)?.lateness_us;
    }
    Ok(report(&verification, verification.verified, args))
}

fn play(log: Log, args: &Args, app: &App) -> anyhow::Result<Outcome> {
    // Only the localizer needs a recording's profile, so an old recording plays whatever its keys.
    let recording = if preview::localizes(&log, args) { Recording::of(&log)? } else { None };
    let restored =
        recording.map(|run| RecordedProfile::new(app, &run.setup, log.path(), &args.profile)).transpose()?;
    let document =
        restored.as_ref().map_or_else(|| args.profile.load(app, None), |run| Ok(run.document().clone()))?;
    let common = document.common()?;
    let (log, mut preview) = Preview::of(log, args)?;
    let localization =
        if preview::localizes(&log, args) { Localization::prepare(args, &preview, &document)? } else { None };
    let uses = unused_keys::Uses {
        localizer: localization.is_some(),
        joints: !preview.joints.is_empty(),
        is_recording: Recording::is(&log),
    };
    let unused = if args.verify { Vec::new() } else { unused_keys::warnings(args, &uses) };
    preview.summary.warnings.iter().chain(&unused).for_each(warn);
    if restored.is_some() && localization.is_none() && !args.verify {
        warn("this recording has nothing for the localizer; --verify runs its tasks with the other settings");
    }
    let bus = args.to_can.as_deref().map(|name| Bus::open(name, args, &preview, &common)).transpose()?;
    let serial = Protocol::chosen(args, log.format())
        .map(|protocol| Ports::open(protocol, args, &preview))
        .transpose()?;

    let mut player = Player::new(args, &preview, bus, serial)?;
    let (played, findings) = match localization {
        None => (player.play(log)?, None),
        Some(localization) => {
            let (feed, run) = localization.start();
            player.feed(feed);
            thread::scope(|scope| {
                let localizer = scope.spawn(run);
                let played = player.play(log);
                let (findings, tables) =
                    localizer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
                let played = played?;
                tables.commit()?;
                if played.played.stopped && args.wants_tables() {
                    warn("the tables are cut: they end where the replay was stopped");
                }
                anyhow::Ok((played, Some(findings)))
            })?
        }
    };
    preview.summary.warnings.extend(unused);
    Ok(Outcome::new(preview.summary, preview.clock, played, findings))
}

fn report(result: &(impl Serialize + Display), held: bool, args: &Args) -> Exit {
    // The messages have standard output to themselves, unless a script asks for the result too.
    if args.print && !args.json {
        notice(result);
        return Exit::from_check(held);
    }
    print_verdict(result, args.json, held)
}
