//! Requests replayed from logs.

mod reading;

pub use self::reading::Reading;

/// The traces already read, so that a sweep reads each file, or standard input, once.
#[derive(Default)]
pub struct Traces {}
