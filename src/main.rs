//! The `wfrgrep` command.

#[global_allocator]
static ALLOCATOR: wfrgrep::cli::ExitWhenFull = wfrgrep::cli::ExitWhenFull;

fn main() -> std::process::ExitCode {
    wfrgrep::cli::main()
}
