//! The transport, tested against models that run in a thread or in a shell.
