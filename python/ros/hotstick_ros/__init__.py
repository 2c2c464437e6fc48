"""A ROS 2 node over the control socket of a hotstick run."""
