//! The gateway's thread: in each round it reads a few requests of every client, and sends what has become due.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use hotstick_tasks::operator::Operator;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::{Value, json};

use super::client::Client;
use super::feed::Lines;
use super::motion::MotionArbiter;
use super::protocol::{self, Answer, Motion, OK, Request, Requester};
use super::{Question, Socket, Throttle, View, lock};

const MOST_CLIENTS: usize = 32;
const LINES_PER_ROUND: usize = 32;
/// A round in which no client speaks. Topics come every 10 ms.
const IDLE_ROUND: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
/// After a round the thread rests for as long as it worked, within these bounds, so that a flood leaves the other
/// normal threads their core.
const SHORTEST_REST: Duration = Duration::from_millis(1);
const LONGEST_REST: Duration = Duration::from_millis(10);
/// How long slow readers have for the last lines.
const LINGER: Duration = Duration::from_millis(200);
const MOST_AWAITING_STATUS: usize = 64;

pub(super) struct Gateway {
    pub(super) socket: Socket,
    pub(super) clients: Vec<Client>,
    pub(super) lines: Lines,
    pub(super) view: Arc<Mutex<View>>,
    pub(super) operator: Operator,
    pub(super) question: Question,
    /// If anything in the mission can be slowed.
    pub(super) throttle: Option<Throttle>,
    pub(super) motion: Option<MotionArbiter>,
    /// Those who asked for the status before the drives had said where they are.
    pub(super) awaiting_status: Vec<Requester>,
}

impl Gateway {
    pub(super) fn serve(mut self, has_ended: &AtomicBool) {
        // Pairs with the store in `Control`'s drop, which follows the last line.
        while !has_ended.load(Ordering::Acquire) {
            self.wait();
            let began = Instant::now();
            (0..self.clients.len()).for_each(|client| self.read_requests(client));
            self.send(false);
            self.hang_up();
            self.accept();
            thread::sleep(began.elapsed().clamp(SHORTEST_REST, LONGEST_REST));
        }
        self.send(true);
        let ended = Instant::now();
        while !self.clients.is_empty() && ended.elapsed() < LINGER {
            self.clients.retain_mut(|client| !client.flush());
            thread::sleep(SHORTEST_REST);
        }
    }

    fn wait(&mut self) {
        let timeout =
            if self.clients.iter().any(Client::has_backlog) { Timespec::default() } else { IDLE_ROUND };
        let mut files: Vec<_> = self.clients.iter().map(Client::poll_fd).collect();
        files.push(PollFd::new(&self.socket.listener, PollFlags::IN));
        let _ = poll(&mut files, Some(&timeout));
        let hung_up: Vec<_> = files.iter().map(|file| file.revents().contains(PollFlags::HUP)).collect();
        self.clients.iter_mut().zip(hung_up).for_each(|(client, has_hung_up)| client.is_gone |= has_hung_up);
    }

    fn accept(&mut self) {
        for _ in 0..MOST_CLIENTS {
            let Ok(mut client) = self.socket.listener.accept().and_then(|(stream, _)| Client::new(stream))
            else {
                return;
            };
            if self.clients.len() < MOST_CLIENTS {
                self.clients.push(client);
            } else {
                client.answer(None, Err(format!("there are {MOST_CLIENTS} clients already")));
                client.flush();
            }
        }
    }

    fn read_requests(&mut self, place: usize) {
        self.clients[place].receive();
        for _ in 0..LINES_PER_ROUND {
            let Some(line) = self.clients[place].next_line() else { return };
            if line.trim_ascii().is_empty() {
                continue;
            }
            let (id, request) = protocol::parse(&line);
            let requester = Requester { client: self.clients[place].number, id };
            let answer = request
                .map_or_else(|error| Some(Err(error)), |request| self.handle(place, request, &requester));
            if let Some(answer) = answer {
                self.clients[place].answer(requester.id.as_ref(), answer);
            }
        }
    }

    /// `None` if it is answered in another way.
    fn handle(&mut self, place: usize, request: Request, requester: &Requester) -> Option<Answer> {
        Some(match request {
            Request::Status
                if !lock(&self.view).is_known() && self.awaiting_status.len() < MOST_AWAITING_STATUS =>
            {
                self.awaiting_status.push(requester.clone());
                return None;
            }
            Request::Status => Ok(self.status()),
            Request::Topics => Ok(json!({ "topics": self.lines.topics() })),
            Request::Subscribe(topics) => return self.subscribe(place, &topics, requester).err().map(Err),
            Request::Unsubscribe(topics) => {
                self.clients[place].subscriptions.retain(|topic| !topics.contains(topic));
                self.update_subscriptions();
                OK
            }
            Request::Pause => self.throttle(Throttle::pause),
            Request::Resume => self.throttle(Throttle::resume),
            Request::Speed(share) => self.throttle(|throttle| throttle.set(share)),
            Request::Stop => {
                self.operator.interrupt();
                OK
            }
            Request::Confirm if self.question.confirm(&self.operator) => OK,
            Request::Confirm => Err("no step is waiting to be confirmed".to_owned()),
            // A client that has gone could not halt what it began.
            Request::Motion(Motion::Move(_) | Motion::Follow { .. } | Motion::Target(_))
                if self.clients[place].is_gone =>
            {
                return None;
            }
            Request::Motion(request) => {
                let fault = lock(&self.view).fault.clone();
                match &mut self.motion {
                    Some(motion) => return motion.take(request, requester, fault.as_deref()),
                    None => {
                        Err("a mission is running, and takes no motion or reset; `arm serve` does".to_owned())
                    }
                }
            }
        })
    }

    fn status(&self) -> Value {
        let mut status = lock(&self.view).status(self.motion.as_ref().map(MotionArbiter::dof));
        status["paused"] = json!(self.throttle.as_ref().is_some_and(Throttle::is_paused));
        status["speed"] = json!(self.throttle.as_ref().map_or(1.0, |throttle| throttle.share));
        status["asking"] = json!(self.question.text());
        status
    }

    fn throttle(&mut self, change: impl FnOnce(&mut Throttle)) -> Answer {
        let refusal = "nothing in this mission can be slowed or paused: it has no arm, and no task of it reads \
                       `Graph::speed_share`; `stop` ends it safely";
        change(self.throttle.as_mut().ok_or(refusal)?);
        OK
    }

    /// The answer comes before the first message.
    fn subscribe(&mut self, place: usize, topics: &[String], requester: &Requester) -> Result<(), String> {
        let client = &mut self.clients[place];
        let new: Vec<_> = self.lines.latched().iter().filter(|line| !client.wants(&line.topic)).collect();
        client.subscribe(topics)?;
        // A topic is known only once it has had a message, so a name that is misspelt cannot be refused.
        let known = self.lines.topics();
        let is_unseen = |wanted: &&String| !known.iter().any(|topic| protocol::matches(wanted, topic));
        client.answer(
            requester.id.as_ref(),
            Ok(json!({ "unseen": Vec::from_iter(topics.iter().filter(is_unseen)) })),
        );
        for line in new {
            if client.wants(&line.topic) {
                client.publish(&line.json);
            }
        }
        self.update_subscriptions();
        Ok(())
    }

    fn update_subscriptions(&self) {
        let all: BTreeSet<_> = self.clients.iter().flat_map(|client| &client.subscriptions).collect();
        self.lines.want(all.into_iter().cloned().collect());
    }

    fn send(&mut self, has_ended: bool) {
        let dropped = self.lines.drain(|line| {
            let readers = self.clients.iter_mut().filter(|client| client.wants(&line.topic));
            readers.for_each(|client| client.publish(&line.json));
        });
        let mut answers = self.motion.as_mut().map(MotionArbiter::poll).unwrap_or_default();
        if let Some(motion) = self.motion.as_mut().filter(|_| has_ended) {
            let cause = lock(&self.view).fault.as_ref().map(|fault| format!(": {fault}")).unwrap_or_default();
            motion.fail_open_requests(&format!("the run has ended{cause}"));
            answers.extend(motion.poll());
        }
        if !self.awaiting_status.is_empty() && (has_ended || lock(&self.view).is_known()) {
            let status = self.status();
            answers.extend(self.awaiting_status.drain(..).map(|requester| (requester, Ok(status.clone()))));
        }
        for (requester, answer) in answers {
            if let Some(client) = self.clients.iter_mut().find(|client| client.number == requester.client) {
                client.answer(requester.id.as_ref(), answer);
            }
        }
        for client in &mut self.clients {
            client.lost += if client.subscriptions.is_empty() { 0 } else { dropped };
            client.flush();
        }
    }

    fn hang_up(&mut self) {
        let before = self.clients.len();
        self.clients.retain(|client| {
            let is_owed = self.motion.as_ref().is_some_and(|motion| motion.owes(client.number))
                || self.awaiting_status.iter().any(|requester| requester.client == client.number);
            let is_done = client.is_done(is_owed);
            if let Some(motion) = self.motion.as_mut().filter(|_| is_done || client.is_gone) {
                motion.disconnect(client.number);
            }
            !is_done
        });
        if self.clients.len() < before {
            self.update_subscriptions();
        }
    }
}
