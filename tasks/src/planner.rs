//! The `planner` task: a search on a normal thread, with its deadline as its allowance.
//!
//! An answer becomes visible at the deadline however fast the machine is, so planning time cannot
//! change a run. A later answer is a miss, and the arm waits for it.

use hotstick_executive::{Job, Message, Receiver, Sender, Slot, Task};

/// A seeded search that is bounded by iterations, never by time.
pub trait Search: Send + 'static {
    /// What the mission asks.
    type Question: Message;
    /// What it gets back.
    type Answer: Message;

    /// May allocate.
    fn answer(&mut self, question: &Self::Question) -> Self::Answer;

    /// Called after each answer. If that was a refusal, what stood in the way, as a clause that names the two
    /// bodies: see [`Checker::obstruction`](hotstick_motion::Checker::obstruction). It joins the run's reason.
    fn explain(&mut self, _question: &Self::Question, _answer: &Self::Answer) -> Option<String> {
        None
    }
}

/// Answers at most one question per job.
pub struct PlannerTask<S: Search> {
    search: S,
    questions: Receiver<S::Question>,
    answers: Sender<S::Answer>,
    explanation: Option<String>,
}

impl<S: Search> PlannerTask<S> {
    /// A planner that waits for its first question.
    pub fn new(search: S, questions: Receiver<S::Question>, answers: Sender<S::Answer>) -> Self {
        Self { search, questions, answers, explanation: None }
    }

    /// What [`Search::explain`] said of the last answer.
    pub fn explanation(&self) -> Option<&str> {
        self.explanation.as_deref()
    }
}

impl<S: Search> Task for PlannerTask<S> {
    fn step(&mut self, job: &mut Job) {
        if let Some(question) = self.questions.recv(job) {
            let answer = self.search.answer(&question);
            self.explanation = self.search.explain(&question, &answer);
            self.answers.send(job, answer);
        }
    }
}

/// A state machine's end of the planner. One question is open at a time.
pub struct PlannerClient<Question, Answer> {
    questions: Sender<Question>,
    answers: Receiver<Answer>,
    is_waiting: bool,
}

impl<Question: Message, Answer: Message> PlannerClient<Question, Answer> {
    /// A client for the task in `mission`, and the task to install in `planner`.
    pub fn connect<S>(search: S, mission: &Slot, planner: &Slot) -> (Self, PlannerTask<S>)
    where
        S: Search<Question = Question, Answer = Answer>,
    {
        let (questions, inbox) = mission.channel_to(planner, 1);
        let (outbox, answers) = planner.channel_to(mission, 1);
        (Self::over(questions, answers), PlannerTask::new(search, inbox, outbox))
    }

    pub(crate) fn over(questions: Sender<Question>, answers: Receiver<Answer>) -> Self {
        Self { questions, answers, is_waiting: false }
    }

    /// Its channels, for a state machine that takes them apart.
    pub fn into_channels(self) -> (Sender<Question>, Receiver<Answer>) {
        (self.questions, self.answers)
    }

    /// Call it in every job until it gives the answer. It sends `question` unless one is open already.
    ///
    /// Pass `None` while the question cannot be put, as when the arm has yet to come to rest.
    pub fn ask(&mut self, job: &mut Job, question: Option<Question>) -> Option<Answer> {
        if self.is_waiting {
            let answer = self.answers.recv(job);
            self.is_waiting = answer.is_none();
            return answer;
        }
        if let Some(question) = question {
            self.questions.send(job, question);
            self.is_waiting = true;
        }
        None
    }

    /// Whether a question is open.
    pub fn is_waiting(&self) -> bool {
        self.is_waiting
    }
}
