//! The `planner` task: a search on a normal thread, with its deadline as its allowance.
//!
//! An answer becomes visible at the deadline however fast the machine is, so planning time cannot
//! change a run. A later answer is a miss, and the arm waits for it.

use hotstick_executive::{Job, Message, Receiver, Sender, Task};

/// A seeded search that is bounded by iterations, never by time.
pub trait Search: Send + 'static {
    /// What the mission asks.
    type Question: Message;
    /// What it gets back.
    type Answer: Message;

    /// May allocate.
    fn answer(&mut self, question: &Self::Question) -> Self::Answer;
}

/// Answers at most one question per job.
pub struct PlannerTask<S: Search> {
    search: S,
    questions: Receiver<S::Question>,
    answers: Sender<S::Answer>,
}

impl<S: Search> PlannerTask<S> {
    /// A planner that waits for its first question.
    pub fn new(search: S, questions: Receiver<S::Question>, answers: Sender<S::Answer>) -> Self {
        Self { search, questions, answers }
    }
}

impl<S: Search> Task for PlannerTask<S> {
    fn step(&mut self, job: &mut Job) {
        if let Some(question) = self.questions.recv(job) {
            let answer = self.search.answer(&question);
            self.answers.send(job, answer);
        }
    }
}
