//! The `wfrgrep` command. It is a separate crate, so it can use only the library's public API.
#![cfg_attr(all(unix, not(test)), no_main)]

mod cli;
// These are not a part of `cli`, because the fuzzers include that and are linked differently.
#[cfg(all(unix, not(test)))]
#[path = "cli/sys/entry.rs"]
mod entry;
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
#[path = "cli/sys/libraries.rs"]
mod libraries;

#[global_allocator]
static ALLOCATOR: cli::sys::allocator::ExitWhenFull = cli::sys::allocator::ExitWhenFull;

#[cfg(any(not(unix), test))]
fn main() -> std::process::ExitCode {
    cli::run::main(std::env::args_os()).into()
}
