//! Typed profiles for hotstick, their validation, and the built-in robot models.
