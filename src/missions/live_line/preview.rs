//! The planned job, as the operator sees it before approving it.

use hotstick_motion::Joints;
use hotstick_rt_config::missions::live_line::{Operation, TOOLS};
use hotstick_runtime::Result;
use hotstick_runtime::report::{Axis, Chart, Preview, Series};
use hotstick_tasks::missions::live_line::{PlannedLeg, Site};

use super::plots::{self, Leg};

/// Only a tool knows how long it takes, so each operation is drawn as a pause of this length.
const OPERATION_S: f64 = 2.0;

pub(super) fn draw(site: &Site, job: &[PlannedLeg]) -> Result<Preview> {
    let names: Vec<_> = job.iter().filter_map(|leg| leg.operation).map(Operation::name).collect();
    let summary =
        format!("The job, in {} legs: {}. One answer approves them all.", job.len(), names.join(", "));
    let mut preview = Preview::new(site.chain(), summary);
    let postures: Vec<_> = job.iter().map(|leg| add_leg(&mut preview, site, leg)).collect();
    let legs: Vec<Leg> =
        job.iter().zip(&postures).map(|(leg, postures)| (leg.situation, &postures[..])).collect();

    let at_work = job.iter().find(|leg| leg.operation.is_some()).map(|leg| leg.parts[2].end());
    let chart = Chart::new(
        "Clearance",
        Axis::seconds().including(preview.duration_s()),
        Axis::linear("mm").including(0.0),
    );
    preview.charts.extend(plots::paths(site, at_work.as_ref(), &legs));
    preview.charts.push(plots::clearance(chart, site, &legs)?);

    let moving_s = preview.duration_s() - OPERATION_S * names.len() as f64;
    preview.facts.push(("in motion".to_owned(), format!("{moving_s:.0} s")));
    if let Some(cable) = job.first().and_then(|leg| leg.situation.cable) {
        let ([x, y, z], (.., heading)) =
            (<[f64; 3]>::from(cable.translation.vector), cable.rotation.euler_angles());
        preview.facts.push(("the cable's x, y, z".to_owned(), format!("{x:.2}, {y:.2}, {z:.2} m")));
        preview.facts.push(("its heading".to_owned(), format!("{:.0}°", heading.to_degrees())));
    }
    let is_preferred =
        |postures: &Series<Joints>| postures.iter().all(|(_, q)| site.preference().contains(q));
    let unusual = job.iter().zip(&postures).filter(|(_, postures)| !is_preferred(postures));
    preview.notes.extend(unusual.map(|(leg, postures)| {
        format!("the `{}` at {:.1} s leaves the preferred joint ranges", leg.state, postures[0].0)
    }));
    preview.notes.push("the paths keep clear of what is drawn here, and of nothing else".to_owned());
    Ok(preview)
}

fn add_leg(preview: &mut Preview, site: &Site, leg: &PlannedLeg) -> Series<Joints> {
    let scene = site.close_scene(&leg.situation);
    let [live, others] = [true, false]
        .map(|is_live| plots::parts(site, &scene, is_live).map(|part| part.shape).collect::<Vec<_>>());
    preview.step(leg.state, leg.briefing.as_str());
    preview.surround(&live, &others);
    let postures = leg.parts.iter().flat_map(|part| preview.follow(part).to_vec()).collect();
    if let Some(operation) = leg.operation {
        preview
            .step(operation.name(), format!("Runs the {} until it has finished.", TOOLS[operation.tool()]));
        preview.pause(OPERATION_S);
    }
    postures
}
