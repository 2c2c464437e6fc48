//! Tasks that do next to nothing, so that Copper's own cost is what shows.

use std::hint::black_box;
use std::io::Write;

use cu29::prelude::*;

/// Notes when each cycle starts. After the last it prints the times and ends the process.
#[derive(Reflect)]
pub struct Stamp {
    starts: Vec<u64>,
    taken: usize,
}

impl Freezable for Stamp {}

impl CuSrcTask for Stamp {
    type Resources<'r> = ();
    type Output<'m> = output_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self { starts: vec![u64::MAX; crate::cycles()], taken: 0 })
    }

    fn process(&mut self, context: &CuContext, output: &mut Self::Output<'_>) -> CuResult<()> {
        // The clock that paces the loop, so that its drift against the kernel's does not count.
        let now = context.now().as_nanos();
        let Some(start) = self.starts.get_mut(self.taken) else {
            let lines: String = self.starts.iter().map(|start| format!("{start}\n")).collect();
            std::process::exit(std::io::stdout().write_all(lines.as_bytes()).is_err().into());
        };
        *start = now;
        self.taken += 1;
        output.set_payload(now);
        Ok(())
    }
}

#[derive(Reflect)]
pub struct Source(u64);

impl Freezable for Source {}

impl CuSrcTask for Source {
    type Resources<'r> = ();
    type Output<'m> = output_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self(0))
    }

    fn process(&mut self, _: &CuContext, output: &mut Self::Output<'_>) -> CuResult<()> {
        self.0 += 1;
        output.set_payload(self.0);
        Ok(())
    }
}

#[derive(Reflect)]
pub struct Relay;

impl Freezable for Relay {}

impl CuTask for Relay {
    type Resources<'r> = ();
    type Input<'m> = input_msg!(u64);
    type Output<'m> = output_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self)
    }

    fn process(
        &mut self,
        _: &CuContext,
        input: &Self::Input<'_>,
        output: &mut Self::Output<'_>,
    ) -> CuResult<()> {
        output.set_payload(input.payload().map_or(0, |value| value + 1));
        Ok(())
    }
}

#[derive(Reflect)]
pub struct Sink;

impl Freezable for Sink {}

impl CuSinkTask for Sink {
    type Resources<'r> = ();
    type Input<'m> = input_msg!(u64);

    fn new(_: Option<&ComponentConfig>, (): ()) -> CuResult<Self> {
        Ok(Self)
    }

    fn process(&mut self, _: &CuContext, input: &Self::Input<'_>) -> CuResult<()> {
        black_box(input.payload());
        Ok(())
    }
}
