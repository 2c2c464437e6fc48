//! A line as a request, and an answer as a line.

use serde_json::{Map, Value, json};

/// The most rows of one `follow`.
pub(super) const MOST_ROWS: usize = 10_000;
/// Parsed, a value takes many times the room of its text. This is enough for the longest `follow`.
const MOST_VALUES: usize = 16 * MOST_ROWS;
const LONGEST_NAME: usize = 256;
const OPS: &str = "status, topics, subscribe, unsubscribe, pause, resume, speed, stop, confirm, reset, move, follow, target, halt";

#[derive(Debug, PartialEq)]
pub(super) enum Request {
    Status,
    Topics,
    Subscribe(Vec<String>),
    Unsubscribe(Vec<String>),
    Pause,
    Resume,
    Speed(f64),
    Stop,
    Confirm,
    Motion(Motion),
}

/// The requests that only a run which serves motion takes.
#[derive(Debug, PartialEq)]
pub(super) enum Motion {
    Move(Vec<f64>),
    Follow { times: Vec<f64>, positions: Vec<Vec<f64>> },
    Target(Vec<f64>),
    Halt,
    Reset,
}

/// Whom an answer is for.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Requester {
    pub(super) client: u64,
    pub(super) id: Option<Value>,
}

/// An object of further keys, or null; else what is wrong.
pub(super) type Answer = Result<Value, String>;

pub(super) const OK: Answer = Ok(Value::Null);

pub(super) fn answer_line(id: Option<&Value>, answer: Answer) -> String {
    let mut line = Map::from_iter(id.map(|id| ("id".to_owned(), id.clone())));
    match answer {
        Ok(more) => {
            line.insert("ok".to_owned(), json!(true));
            line.extend(if let Value::Object(more) = more { more } else { Map::new() });
        }
        Err(error) => drop(line.insert("error".to_owned(), json!(error))),
    }
    format!("{}\n", Value::Object(line))
}

/// The line's `id`, as far as it has one, and what it asks.
pub(super) fn parse(line: &[u8]) -> (Option<Value>, Result<Request, String>) {
    let mut keys = match object(line) {
        Ok(keys) => Keys(keys),
        Err(error) => return (None, Err(error)),
    };
    let id = keys.0.remove("id");
    if id.as_ref().is_some_and(|id| id.to_string().len() > LONGEST_NAME) {
        return (None, Err(format!("`id` is longer than {LONGEST_NAME} bytes")));
    }
    (id, keys.request())
}

fn object(line: &[u8]) -> Result<Map<String, Value>, String> {
    if line.iter().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count() > MOST_VALUES {
        return Err(format!("the line has more than {MOST_VALUES} values"));
    }
    match serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)) {
        Ok(Value::Object(keys)) => Ok(keys),
        Ok(_) => Err(r#"a request is a JSON object, such as {"op": "status"}"#.to_owned()),
        Err(error) => Err(format!("the line is not JSON: {error}")),
    }
}

/// Those of a request that have yet to be read.
struct Keys(Map<String, Value>);

impl Keys {
    fn request(&mut self) -> Result<Request, String> {
        let Some(Value::String(op)) = self.0.remove("op") else {
            return Err(format!("a request needs an `op`, which is one of {OPS}"));
        };
        let request = match op.as_str() {
            "status" => Request::Status,
            "topics" => Request::Topics,
            "subscribe" => Request::Subscribe(self.topics()?),
            "unsubscribe" => Request::Unsubscribe(self.topics()?),
            "pause" => Request::Pause,
            "resume" => Request::Resume,
            "speed" => {
                let share = self.take("share")?.as_f64().filter(|share| (0.0..=1.0).contains(share));
                Request::Speed(share.ok_or("`share` must be a number from 0 to 1")?)
            }
            "stop" => Request::Stop,
            "confirm" => Request::Confirm,
            "reset" => Request::Motion(Motion::Reset),
            "halt" => Request::Motion(Motion::Halt),
            "move" => Request::Motion(Motion::Move(self.numbers("to")?)),
            "target" => Request::Motion(Motion::Target(self.numbers("positions")?)),
            "follow" => Request::Motion(self.follow()?),
            _ => return Err(format!("there is no op `{}`; there are {OPS}", shortened(&op))),
        };
        // A misspelt key, such as a speed, must not be a move that ignores it.
        self.0
            .keys()
            .next()
            .map_or(Ok(request), |key| Err(format!("`{op}` takes no key `{}`", shortened(key))))
    }

    fn take(&mut self, key: &str) -> Result<Value, String> {
        self.0.remove(key).ok_or_else(|| format!("the key `{key}` is missing"))
    }

    fn numbers(&mut self, key: &str) -> Result<Vec<f64>, String> {
        numbers(&self.take(key)?).ok_or_else(|| format!("`{key}` must be a list of numbers"))
    }

    fn follow(&mut self) -> Result<Motion, String> {
        let (times, Value::Array(rows)) = (self.numbers("times")?, self.take("positions")?) else {
            return Err("`positions` must be a list, with a list of numbers for each time".to_owned());
        };
        if times.len() != rows.len() {
            return Err(format!("`times` has {} entries, and `positions` {}", times.len(), rows.len()));
        } else if !(1..=MOST_ROWS).contains(&rows.len()) {
            return Err(format!("`follow` takes 1 to {MOST_ROWS} rows, and this has {}", rows.len()));
        } else if let Some(earlier) = times.windows(2).position(|pair| pair[0] >= pair[1]) {
            return Err(format!("`times` must rise, and at row {} it does not", earlier + 2));
        }
        let row = |(number, row): (usize, &Value)| {
            numbers(row).ok_or_else(|| format!("row {number} of `positions` must be a list of numbers"))
        };
        Ok(Motion::Follow { times, positions: (1..).zip(&rows).map(row).collect::<Result<_, _>>()? })
    }

    fn topics(&mut self) -> Result<Vec<String>, String> {
        let topic = |name: &Value| {
            let name = name.as_str().filter(|name| (1..=LONGEST_NAME).contains(&name.len()))?;
            Some(format!("/{}", name.trim_start_matches('/')))
        };
        let topics = self.take("topics")?.as_array().and_then(|names| names.iter().map(topic).collect());
        topics.ok_or_else(|| r#"`topics` must be a list of names, such as ["/joint_states"]"#.to_owned())
    }
}

fn numbers(list: &Value) -> Option<Vec<f64>> {
    list.as_array()?.iter().map(Value::as_f64).collect()
}

fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(40)]
}

/// Whether a subscription takes a topic. One that ends in `*` takes all that begin so.
pub(super) fn matches(subscription: &str, topic: &str) -> bool {
    subscription.strip_suffix('*').map_or(subscription == topic, |start| topic.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_from_windows_reads_like_a_clean_one() {
        let (id, request) =
            parse("\u{feff}{\"id\": \"a\", \"op\": \"move\", \"to\": [1, -0.5]}\r".as_bytes());
        assert_eq!((id, request), (Some(json!("a")), Ok(Request::Motion(Motion::Move(vec![1.0, -0.5])))));
    }

    #[test]
    fn a_bad_request_is_told_what_is_wrong() {
        let (deep, wide) = ("[".repeat(100_000), format!("[{}0]", "0,".repeat(MOST_VALUES)));
        for (line, cause) in [
            ("move 1 2", "not JSON"),
            (r#"{"op": "target", "positions": [NaN]}"#, "not JSON"),
            (r#"{"op": "target", "positions": [1e999]}"#, "out of range"),
            (&deep, "recursion limit"),
            (&wide, "more than 160000 values"),
            ("[]", "a JSON object"),
            ("{}", "needs an `op`"),
            (r#"{"op": "jump"}"#, "no op `jump`"),
            (r#"{"op": "move"}"#, "`to` is missing"),
            (r#"{"op": "move", "to": ["1"]}"#, "list of numbers"),
            (r#"{"op": "move", "to": [1], "sped": 0.1}"#, "no key `sped`"),
            (r#"{"op": "speed", "share": 1.5}"#, "from 0 to 1"),
            (r#"{"op": "subscribe", "topics": "/state"}"#, "list of names"),
            (r#"{"op": "follow", "times": [0, 1], "positions": [[0]]}"#, "2 entries"),
            (r#"{"op": "follow", "times": [0, 1], "positions": [[0], 1]}"#, "row 2"),
            (r#"{"op": "follow", "times": [1, 1], "positions": [[0], [1]]}"#, "must rise"),
        ] {
            let error = parse(line.as_bytes()).1.unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
