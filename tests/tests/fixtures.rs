//! Every built-in fixture as a test.

fn main() {}
