//! A recorder whose disk stalls. A pipe that nobody reads stands in for it.

use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::time::Duration;

use hotstick_executive::{Clock, Executive, Job, Sender, Task, TaskSpec};
use hotstick_recording::record::{Destination, Recorder, Recording, Setup, Topics};
use hotstick_recording::{Log, ReadOptions};

use crate::{read, save};

const JOBS: u32 = 60_000;

struct Echo(Sender<u64>);

impl Task for Echo {
    fn step(&mut self, job: &mut Job) {
        let index = job.index();
        let heard = job.outside(|| index * index);
        self.0.send(job, heard);
    }
}

fn executive(topics: &mut Topics) -> Executive {
    let mut executive = Executive::new();
    let slot = executive.declare(TaskSpec::new("echo", Duration::from_millis(1))).unwrap();
    let mut sender = slot.sender(1);
    topics.add_json(&mut sender, "/echo");
    executive.install(slot, Echo(sender));
    executive.end_after(Duration::from_millis(1) * JOBS);
    executive
}

#[test]
fn the_run_goes_on_and_the_loss_is_counted_and_marked() {
    let (mut far_end, pipe) = io::pipe().unwrap();
    let destination =
        Destination::open(format!("/proc/self/fd/{}", pipe.as_raw_fd()).as_ref(), false).unwrap();
    drop(pipe);
    // The head of the file alone is more than a pipe holds.
    let mut setup = Setup::default();
    setup.profile = "#".repeat(1 << 20);
    let mut topics = Topics::recorded();
    let run = executive(&mut topics);
    let mut recorder = Recorder::new(destination, setup, run.specs(), topics, true).unwrap();
    let report = run.run(Clock::Virtual, &mut recorder).unwrap();

    let reader = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        far_end.read_to_end(&mut bytes).map(|_| save(bytes))
    });
    let loss = recorder.finish(&report, &()).unwrap();
    let file = reader.join().unwrap().unwrap();
    let (seen, summary) = read(&file.path);
    let kept =
        seen.iter().filter(|message| ["/echo", "/hotstick/jobs/echo"].contains(&message.stream.as_str()));
    assert!(
        loss.error.is_none()
            && loss.messages >= u64::from(2 * JOBS) - kept.count() as u64
            && !summary.complete
    );
    // Each hole has a mark with the count so far. A writer that starts late makes room, and so a second hole.
    let mark = seen.iter().rfind(|message| message.stream == "/hotstick/events").unwrap();
    assert_eq!(mark.value["lost"][0]["messages"], loss.messages);

    let recording = Recording::of(&Log::open(&file.path, &ReadOptions::default()).unwrap()).unwrap().unwrap();
    let again = recording.verify(executive(&mut Topics::default())).unwrap();
    assert!(
        recording.lost_messages == loss.messages && again.jobs > 4000 && again.difference.is_none(),
        "{again:?}"
    );
}
