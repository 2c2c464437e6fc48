//! The fields of the standard types and of our own, for files that leave them out and for recordings.

use super::{Wire, common, ros2_name};

pub(crate) const HEADER: &str = "std_msgs/msg/Header";
pub(crate) const TIME: &str = "builtin_interfaces/msg/Time";
pub(crate) const DURATION: &str = "builtin_interfaces/msg/Duration";
pub(crate) const MAGNETIC_FIELD: &str = "sensor_msgs/msg/MagneticField";
pub(crate) const JOINT_STATE: &str = "sensor_msgs/msg/JointState";
pub(crate) const COUNTER: &str = "std_msgs/msg/UInt32";
pub(crate) const STRING: &str = "std_msgs/msg/String";
pub(crate) const CAN_FRAME: &str = "hotstick_msgs/msg/CanFrame";
pub(crate) const JOB: &str = "hotstick_msgs/msg/Job";
pub(crate) const OUTSIDE: &str = "hotstick_msgs/msg/Outside";
pub(crate) const FILE: &str = "hotstick_msgs/msg/File";
/// Ends the topic of a sensor's own counter.
pub(crate) const TICKS: &str = "/ticks";

/// A type's definition and those of the types within it, as a ROS 2 bag carries them.
pub(crate) fn schema_text(name: &str) -> String {
    with_inner_types(name, |name| definition(name, Wire::Cdr))
}

/// The same, where `definition` gives each type's own fields by its full name.
pub(crate) fn with_inner_types(name: &str, definition: impl Fn(&str) -> Option<String>) -> String {
    let mut text = definition(name).unwrap_or_default();
    let mut lines_done = 0;
    while let Some(line) = text.lines().nth(lines_done) {
        let kind = line.split([' ', '[']).next().unwrap_or_default();
        let heading = format!("{}\nMSG: {kind}\n", "=".repeat(80));
        if let Some(inner) = definition(&ros2_name(kind)).filter(|_| !text.contains(&heading)) {
            text += &(heading + &inner);
        }
        lines_done += 1;
    }
    text
}

/// The definition of a standard type, in the notation of a `.msg` file.
pub(crate) fn definition(name: &str, wire: Wire) -> Option<String> {
    let stamped = |fields: &str| format!("std_msgs/Header header, {fields}");
    let fields = match name {
        TIME if wire == Wire::Ros1 => "uint32 sec, uint32 nanosec".into(),
        DURATION if wire == Wire::Ros1 => "int32 sec, int32 nanosec".into(),
        HEADER if wire == Wire::Ros1 => "uint32 seq, time stamp, string frame_id".into(),
        TIME | DURATION => "int32 sec, uint32 nanosec".into(),
        HEADER => "builtin_interfaces/Time stamp, string frame_id".into(),
        "geometry_msgs/msg/Vector3" | "geometry_msgs/msg/Point" => "float64 x, float64 y, float64 z".into(),
        "geometry_msgs/msg/Quaternion" => "float64 x, float64 y, float64 z, float64 w".into(),
        "geometry_msgs/msg/Pose" => {
            "geometry_msgs/Point position, geometry_msgs/Quaternion orientation".into()
        }
        "geometry_msgs/msg/PoseWithCovariance" => "geometry_msgs/Pose pose, float64[36] covariance".into(),
        "geometry_msgs/msg/Twist" => "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular".into(),
        "geometry_msgs/msg/TwistWithCovariance" => "geometry_msgs/Twist twist, float64[36] covariance".into(),
        "geometry_msgs/msg/Transform" => {
            "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation".into()
        }
        "tf2_msgs/msg/TFMessage" => "geometry_msgs/TransformStamped[] transforms".into(),
        "sensor_msgs/msg/NavSatStatus" => "int8 status, uint16 service".into(),
        "geometry_msgs/msg/PointStamped" => stamped("geometry_msgs/Point point"),
        "geometry_msgs/msg/Vector3Stamped" => stamped("geometry_msgs/Vector3 vector"),
        "geometry_msgs/msg/PoseStamped" => stamped("geometry_msgs/Pose pose"),
        "geometry_msgs/msg/PoseArray" => stamped("geometry_msgs/Pose[] poses"),
        "geometry_msgs/msg/PoseWithCovarianceStamped" => stamped("geometry_msgs/PoseWithCovariance pose"),
        "geometry_msgs/msg/TwistStamped" => stamped("geometry_msgs/Twist twist"),
        "geometry_msgs/msg/TransformStamped" => {
            stamped("string child_frame_id, geometry_msgs/Transform transform")
        }
        "nav_msgs/msg/Odometry" => stamped(
            "string child_frame_id, geometry_msgs/PoseWithCovariance pose, \
             geometry_msgs/TwistWithCovariance twist",
        ),
        MAGNETIC_FIELD => {
            stamped("geometry_msgs/Vector3 magnetic_field, float64[9] magnetic_field_covariance")
        }
        JOINT_STATE => stamped("string[] name, float64[] position, float64[] velocity, float64[] effort"),
        "sensor_msgs/msg/Imu" => stamped(
            "geometry_msgs/Quaternion orientation, float64[9] orientation_covariance, \
             geometry_msgs/Vector3 angular_velocity, float64[9] angular_velocity_covariance, \
             geometry_msgs/Vector3 linear_acceleration, float64[9] linear_acceleration_covariance",
        ),
        "sensor_msgs/msg/NavSatFix" => stamped(
            "sensor_msgs/NavSatStatus status, float64 latitude, float64 longitude, float64 altitude, \
             float64[9] position_covariance, uint8 position_covariance_type",
        ),
        "visualization_msgs/msg/MarkerArray" => "visualization_msgs/Marker[] markers".into(),
        "visualization_msgs/msg/Marker" => stamped(
            "string ns, int32 id, int32 type, int32 action, geometry_msgs/Pose pose, geometry_msgs/Vector3 scale, \
             std_msgs/ColorRGBA color, builtin_interfaces/Duration lifetime, bool frame_locked, \
             geometry_msgs/Point[] points, std_msgs/ColorRGBA[] colors, string texture_resource, \
             sensor_msgs/CompressedImage texture, visualization_msgs/UVCoordinate[] uv_coordinates, string text, \
             string mesh_resource, visualization_msgs/MeshFile mesh_file, bool mesh_use_embedded_materials",
        ),
        "visualization_msgs/msg/UVCoordinate" => "float32 u, float32 v".into(),
        "visualization_msgs/msg/MeshFile" => "string filename, uint8[] data".into(),
        // The digest is in halves, since viewers hold numbers as doubles.
        JOB => "uint64 index, uint64 wake_ns, uint64 lateness_ns, uint64 run_ns, uint32 digest_high, \
                uint32 digest_low, uint32 task"
            .into(),
        CAN_FRAME => "uint32 id, bool sent, bool is_extended, bool is_remote, uint8 dlc, uint8[] data".into(),
        OUTSIDE => "uint32 task, uint8[] data".into(),
        FILE => "string key, uint8[] data".into(),
        _ => common::fields(name)?,
    };
    Some(fields.replace(", ", "\n") + "\n")
}
