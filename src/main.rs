//! The `wfrgrep` command. It is a crate of its own, and so can use only what the library publishes.

mod cli;

#[global_allocator]
static ALLOCATOR: cli::sys::allocator::ExitWhenFull = cli::sys::allocator::ExitWhenFull;

fn main() -> std::process::ExitCode {
    cli::run::main()
}
