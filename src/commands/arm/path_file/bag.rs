//! A trajectory in a bag or a recording: joint states, or a `trajectory_msgs/JointTrajectory`.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use hotstick_motion::Joints;
use hotstick_recording::{Clock, Log, Place, Stream, Value};
use hotstick_runtime::Result;

use super::super::model::Model;
use super::PathFile;

pub(super) fn read(log: &mut Log, topic: Option<&str>, model: &Model, file: &mut PathFile) -> Result<()> {
    let path = log.path().display().to_string();
    let topic = choose_topic(&mut log.reopen(Clock::Log)?, topic, model).context(path.clone())?;
    while let Some(message) = log.next_message()? {
        if message.stream.name() != topic {
            continue;
        }
        let value = message.decode()?;
        // A gripper may have messages of its own on the same topic.
        let Some(order) = order_of_joints(&value, model) else { continue };
        let posture = |positions: Option<&Value>| {
            let Some(Value::Numbers(numbers)) = positions else { return None };
            let all: Vec<_> = numbers.iter().filter_map(|number| number.as_f64()).collect();
            Joints::from_slice(
                &order.iter().map(|&place| all.get(place).copied()).collect::<Option<Vec<_>>>()?,
            )
        };
        let lacks = || format!("{path}: a message on {topic} lacks a position or a time");
        if let Some(Value::List(points)) = value.get("points") {
            ensure!(
                file.times.is_empty(),
                "{path}: {topic} has several trajectories; follow the joint states instead"
            );
            for point in points {
                let stamp = point.get("time_from_start").and_then(nanoseconds).with_context(lacks)?;
                file.push(stamp, posture(point.get("positions")).with_context(lacks)?, Place::File)?;
            }
        } else {
            let stamp = message.header.or(message.stamp).with_context(lacks)?;
            file.push(stamp, posture(value.get("position")).with_context(lacks)?, Place::File)?;
        }
    }
    Ok(())
}

/// The one that is `wanted`, or else the only one with the arm's joints, or else the usual one.
fn choose_topic(log: &mut Log, wanted: Option<&str>, model: &Model) -> Result<String> {
    let is_candidate = |stream: &Stream| {
        ["/JointState", "/JointTrajectory"].iter().any(|name| stream.type_name().ends_with(name))
            && wanted.is_none_or(|wanted| stream.is_named(wanted))
    };
    let (mut fitting, mut others) = (Vec::<String>::new(), BTreeMap::new());
    while let Some(message) = log.next_message()? {
        let topic = message.stream.name();
        if is_candidate(message.stream) && !fitting.iter().any(|known| known == topic) {
            let value = message.decode()?;
            match order_of_joints(&value, model) {
                Some(_) => fitting.push(topic.to_owned()),
                None => drop(others.insert(topic.to_owned(), joint_names(&value).join(", "))),
            }
        }
    }
    let usual: Vec<_> =
        fitting.iter().filter(|topic| topic.rsplit('/').next() == Some("joint_states")).collect();
    match (&fitting[..], &usual[..], others.first_key_value()) {
        ([one], ..) | (_, &[one], _) => Ok(one.clone()),
        ([], _, Some((topic, joints))) => {
            bail!(
                "{topic} has the joints {joints}, and the arm has {}; set `arm.urdf` for another arm",
                model.names()
            )
        }
        ([], ..) => bail!(
            "no topic{} holds joint states or a joint trajectory",
            wanted.map_or(String::new(), |name| format!(" called {name}"))
        ),
        _ => bail!("the arm's joints are on each of {}; choose with --topic", fitting.join(", ")),
    }
}

fn joint_names<'a>(message: &'a Value) -> Vec<&'a str> {
    match message.get("name").or(message.get("joint_names")) {
        Some(Value::List(names)) => names.iter().filter_map(Value::as_str).collect(),
        _ => Vec::new(),
    }
}

/// Where in the message each of the arm's joints is, if it has all.
fn order_of_joints(message: &Value, model: &Model) -> Option<Vec<usize>> {
    let names = joint_names(message);
    model.joints.iter().map(|joint| names.iter().position(|name| *name == joint.name)).collect()
}

/// Of a duration, as ROS 1 or ROS 2 spells it.
fn nanoseconds(duration: &Value) -> Option<i64> {
    let part = |names: [&str; 2]| names.iter().find_map(|name| duration.get(name)?.as_f64());
    Some((1e9 * part(["sec", "secs"])? + part(["nanosec", "nsecs"])?) as i64)
}
