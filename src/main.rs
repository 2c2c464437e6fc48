//! The `hotstick` program.

use std::process::ExitCode;

use hotstick_executive::CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> ExitCode {
    hotstick::main()
}
