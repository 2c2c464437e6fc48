//! CANopen: the services of CiA 301, drives (CiA 402), digital I/O (CiA 401) and device files (CiA 306).
//!
//! [`Master`] is the way in. The other modules hold the wire formats, which simulated devices and log
//! readers share with it.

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
