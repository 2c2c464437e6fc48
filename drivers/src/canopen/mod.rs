//! CANopen: the services of CiA 301, drives (CiA 402), digital I/O (CiA 401) and device files (CiA 306).
//!
//! [`Master`] is the way in. The other modules hold the wire formats, which simulated devices and log
//! readers share with it.
//!
//! # Start-up
//!
//! All nodes are configured before the first SYNC. A request is sent up to five times, a reply timeout apart, and a
//! reset gets ten times as long.
//!
//! | Step | What happens | If the drive lacks the object |
//! |---|---|---|
//! | Take over | A drive that is found with torque gets a ramp and a quick stop, and must come to rest. This is finished even if start-up fails | |
//! | Reset | NMT reset communication, then the boot-up, which may repeat for 5 s. A drive that holds its load is not reset | |
//! | Identify | Device type, name and statusword; vendor and product (0x1018), if its file gives them | Only the statusword is needed |
//! | Mode | 8 (cyclic synchronous position) if 0x6502 lists it, else 7 (interpolated position). Velocity is 9, and torque 10 | Without 0x6502, both are offered in turn |
//! | Period | The SYNC period goes to 0x60C2, and to 0x1006 unless that is 0. The SYNC window 0x1007 is zeroed | Skipped |
//! | Device file | Its [values](eds::DeviceFile::parameters). Then the offsets 0x60B0 to 0x60B2 are zeroed | Start-up fails for a value |
//! | Following error | A [window](DriveOptions::following_window) that is asked for goes to 0x6065, with no timeout (0x6066), if the drive has a brake and its device file sets no window. The stop puts both back | The master's check is the only one |
//! | Braking | The quick stop ramp is chosen for a stop (0x605A) and a fault (0x605E). The ramp (0x6085) and its cap (0x60C6) are raised if they are too gentle | It is taken to brake as the user says |
//! | Torque limit | A [limit](DriveOptions::max_torque) goes to 0x6072 | Start-up fails, unless the setpoint is a torque |
//! | PDOs | RPDO1: controlword and setpoint. TPDO1: statusword, position and torque. Where a PDO holds one object, the second is used too. Further objects follow; other TPDOs are switched off | Torque is left out; a read-only COB-ID is kept if it is the standard one |
//! | Watchdogs | The heartbeat consumer (0x1016:01), or else node guarding (0x100C, 0x100D), with the reaction 0x6007. Schunk's setpoint timeout (0x200E) as well, but only if 0x200D:01 and 0x2050 show that it is Schunk's | A drive with none is refused, unless that is accepted |
//! | Enable | An old fault is reset and the mode confirmed. The drive is enabled at rest, with its position as the setpoint, and the mode is confirmed again. Then come Schunk's commutation search, statusword bit 12 (for up to 1 s), the brake's delay, and homing | |
//!
//! # Running and stopping
//!
//! The following error is measured from the span of the recent setpoints, of at most 128 cycles and two more. The
//! span is mirrored about the newest, since an axis at speed runs on past it when a stall pauses them. The mode is
//! read once a second, and a lost read is no fault.
//!
//! A stop is repeated in every cycle until each drive has confirmed it; one that sends no PDOs is asked by SDO. Rest
//! takes 50 ms to see, or two counts' time with a coarse encoder. The first cause is kept apart from whatever the
//! other drives report because of it.

pub mod cia402;
mod describe;
pub mod eds;
mod emergency;
mod master;
pub mod nmt;
pub mod object;
pub mod sdo;
mod service;
mod variable;

pub use describe::describe;
pub use emergency::Emergency;
pub use master::{
    AxisConfig, AxisDiagnostics, AxisFeedback, BusLoad, Cause, ConfigError, DriveInfo, DriveOptions, Fault,
    Identity, IoConfig, MAX_AXES, MAX_IO_NODES, MAX_MAPPED, MAX_OPEN_REQUESTS, Master, MasterConfig,
    ObjectError, ObjectRequest, Phase, Purpose, Source, Warnings, Watchdogs,
};
pub use object::Address;
pub use service::Service;
pub use variable::{NumberType, ParseVariableError, Variable};
