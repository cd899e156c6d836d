//! The `wfrgrep` command. It is a separate crate, so it can use only the library's public API.

mod cli;
// This is not a part of `cli`, because the fuzzers include that and are linked differently.
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
#[path = "cli/sys/libraries.rs"]
mod libraries;

#[global_allocator]
static ALLOCATOR: cli::sys::allocator::ExitWhenFull = cli::sys::allocator::ExitWhenFull;

fn main() -> std::process::ExitCode {
    cli::run::main()
}
