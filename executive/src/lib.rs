//! A cyclic real-time scheduler whose results repeat bit for bit across rates and cores.
