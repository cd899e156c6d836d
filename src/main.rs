//! The `wfrgrep` command. It is a separate crate, so it can use only the library's public API.

mod cli;

#[global_allocator]
static ALLOCATOR: cli::sys::allocator::ExitWhenFull = cli::sys::allocator::ExitWhenFull;

fn main() -> std::process::ExitCode {
    cli::run::main()
}
