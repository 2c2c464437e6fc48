//! The calling thread's cores and priority. Each setting is read back, since a call can succeed
//! without doing what it was asked.

use core_affinity::CoreId;
use thread_priority::{
    RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy, set_thread_priority_and_policy,
    thread_native_id, thread_schedule_policy_param,
};

/// The kernel's numbers of the cores that the calling thread may run on. An isolated core may be
/// missing, and still be usable.
pub fn allowed_cores() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().into_iter().map(|core| core.id).collect()
}

pub(crate) fn pin_to(core: usize) -> bool {
    core < libc::CPU_SETSIZE as usize
        && core_affinity::set_for_current(CoreId { id: core })
        && allowed_cores() == [core]
}

pub(crate) fn take_fifo_priority(priority: u8) -> bool {
    let fifo = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let Ok(value) = priority.try_into() else { return false };
    let thread = thread_native_id();
    set_thread_priority_and_policy(thread, ThreadPriority::Crossplatform(value), fifo).is_ok()
        && thread_schedule_policy_param(thread)
            .is_ok_and(|(policy, granted)| policy == fifo && granted.sched_priority == i32::from(priority))
}

/// Makes the calling thread a normal one while it lives, in case the process was started under `chrt`.
pub(crate) struct NormalPolicy {
    before: Option<(libc::c_int, libc::sched_param)>,
}

impl NormalPolicy {
    pub(crate) fn enter() -> Self {
        // SAFETY: all zeros is a valid parameter, and the pointers are to live locals.
        unsafe {
            let (mut policy, mut parameter) = (0, std::mem::zeroed());
            libc::pthread_getschedparam(libc::pthread_self(), &mut policy, &mut parameter);
            let demoted = matches!(policy, libc::SCHED_FIFO | libc::SCHED_RR)
                && libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_OTHER, &std::mem::zeroed())
                    == 0;
            Self { before: demoted.then_some((policy, parameter)) }
        }
    }
}

impl Drop for NormalPolicy {
    fn drop(&mut self) {
        if let Some((policy, parameter)) = &self.before {
            // SAFETY: `parameter` is what the kernel gave for this policy.
            unsafe { libc::pthread_setschedparam(libc::pthread_self(), *policy, parameter) };
        }
    }
}

/// Confines the calling thread, and those that it starts, to some cores while it lives.
pub struct CoreMask {
    before: Vec<usize>,
}

impl CoreMask {
    /// Read [`allowed_cores`] to see what the kernel made of it.
    pub fn confine_to(cores: &[usize]) -> Self {
        let before = allowed_cores();
        set_cores(cores);
        Self { before }
    }
}

impl Drop for CoreMask {
    fn drop(&mut self) {
        set_cores(&self.before);
    }
}

fn set_cores(cores: &[usize]) {
    // SAFETY: a set of all zeros is the empty one, each index is within it, and the size that is
    // passed is the set's own.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        cores
            .iter()
            .filter(|&&core| core < libc::CPU_SETSIZE as usize)
            .for_each(|&core| libc::CPU_SET(core, &mut set));
        libc::sched_setaffinity(0, size_of_val(&set), &set);
    }
}
