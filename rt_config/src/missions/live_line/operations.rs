//! What a job consists of: `work.operations` and `work.resume_at`.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

/// The paper's two jobs.
const JOBS: [(&str, &[Operation]); 2] = [
    ("connect", &[Operation::Strip, Operation::Test, Operation::Clamp]),
    ("disconnect", &[Operation::Cut, Operation::CutLower]),
];

/// One use of one tool. They are declared in the only order in which they can be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Operation {
    /// Takes the insulation off the cable.
    Strip,
    /// Tests the bare cable for voltage.
    Test,
    /// Clamps the lead wire to it.
    Clamp,
    /// Cuts the lead wire near the cable.
    Cut,
    /// Cuts it near the terminal.
    CutLower,
}

impl Operation {
    const ALL: [Self; 5] = [Self::Strip, Self::Test, Self::Clamp, Self::Cut, Self::CutLower];

    /// As the profile gives it.
    pub fn name(self) -> &'static str {
        ["strip", "test", "clamp", "cut", "cut-lower"][self as usize]
    }

    /// Its place in [`TOOLS`](super::TOOLS).
    pub fn tool(self) -> usize {
        self.min(Self::Cut) as usize
    }

    fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|operation| operation.name().eq_ignore_ascii_case(word))
    }

    fn names() -> String {
        Self::ALL.map(Self::name).join(", ")
    }
}

/// A job: at least one operation, in an order that can be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operations([bool; Operation::ALL.len()]);

impl Operations {
    /// In their order.
    pub fn iter(self) -> impl Iterator<Item = Operation> + Clone {
        Operation::ALL.into_iter().filter(move |&operation| self.contains(operation))
    }

    /// Whether it is one of them.
    pub fn contains(self, operation: Operation) -> bool {
        self.0[operation as usize]
    }

    /// Whether the lead wire hangs from the cable when `operation` begins. Its stubs count, once it is cut.
    pub fn has_lead_before(self, operation: Operation) -> bool {
        if self.contains(Operation::Clamp) {
            operation > Operation::Clamp
        } else {
            self.contains(Operation::Cut)
        }
    }

    /// The same when it has ended.
    pub fn has_lead_after(self, operation: Operation) -> bool {
        operation == Operation::Clamp || self.has_lead_before(operation)
    }

    fn parse<'a>(words: impl Iterator<Item = &'a str>) -> Result<Self, String> {
        use Operation::{Clamp, Cut, CutLower, Strip, Test};
        let mut listed = Vec::new();
        for word in words {
            match (Operation::named(word), JOBS.iter().find(|(job, _)| job.eq_ignore_ascii_case(word))) {
                (Some(operation), _) => listed.push(operation),
                (_, Some((_, operations))) => listed.extend_from_slice(operations),
                _ => {
                    let (word, names) = (word.escape_debug(), Operation::names());
                    return Err(format!(
                        "`{word}` is neither a job (connect, disconnect) nor an operation ({names})"
                    ));
                }
            }
        }
        if let Some(pair) = listed.windows(2).find(|pair| pair[0] >= pair[1]) {
            let (before, after, names) = (pair[0].name(), pair[1].name(), Operation::names());
            return Err(format!(
                "`{after}` cannot follow `{before}`: each is done at most once, in the order {names}"
            ));
        }
        let job = Self(Operation::ALL.map(|operation| listed.contains(&operation)));
        let lacks = |operation, needed| job.contains(operation) && !job.contains(needed);
        let objections = [
            (listed.is_empty(), "needs at least one operation"),
            (lacks(Clamp, Test), "`clamp` needs `test` before it: nothing is clamped to an untested cable"),
            (lacks(CutLower, Cut), "`cut-lower` needs `cut` before it, or a live wire would hang loose"),
            (
                job.contains(Strip) && lacks(Cut, Clamp),
                "`cut` needs a lead wire, and a cable that is yet to be stripped has none without `clamp`",
            ),
        ];
        objections.into_iter().find(|(holds, _)| *holds).map_or(Ok(job), |(_, cause)| Err(cause.to_owned()))
    }
}

/// A list of names, or one text with them.
impl<'de> Deserialize<'de> for Operations {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let texts: Vec<String> = match toml::Value::deserialize(input)? {
            toml::Value::String(text) => vec![text],
            list => {
                list.try_into().map_err(|_| Error::custom("must be a job's name, or a list of operations"))?
            }
        };
        let words = texts.iter().flat_map(|text| text.split([',', ' ', '[', ']']));
        Self::parse(words.filter(|word| !word.is_empty())).map_err(Error::custom)
    }
}

/// An empty text stands for none.
pub(super) fn optional<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Operation>, D::Error> {
    let text = String::deserialize(input)?;
    let unknown = || Error::custom(format!("must be empty, or one of {}", Operation::names()));
    Some(text.trim())
        .filter(|word| !word.is_empty())
        .map(|word| Operation::named(word).ok_or_else(unknown))
        .transpose()
}
