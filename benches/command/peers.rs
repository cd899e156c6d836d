//! The programs that we are measured against.

use std::process::Command;

const HOW_TO_INSTALL: &str = "\
Debian's ripgrep and ugrep are old, so take those from conda-forge:
    micromamba create -y -p ~/peers -c conda-forge ripgrep ugrep isa-l && export PATH=~/peers/bin:$PATH
    apt-get install seqkit
    pipx install cutadapt
    RUSTFLAGS='-C target-cpu=native' cargo install sassy deacon
Or leave peers out, as in WFRGREP_BENCH_PEERS=rg,grep.";

/// Not another program, but ours with a list whose patterns share nothing.
pub const UNSHARED: &str = "unshared";

pub fn is_listed(name: &str) -> bool {
    matches!(name, "wfrgrep" | "wc" | UNSHARED | crate::bare::NAME) || crate::support::is_listed(name)
}

/// Prints their versions, or how to install them and exits.
pub fn introduce() {
    if crate::baseline::program().is_some() {
        return;
    }
    for name in ["rg", "ugrep", "grep", "seqkit", "igzip", "sassy", "deacon", "cutadapt"] {
        let flag = if name == "seqkit" { "version" } else { "--version" };
        match is_listed(name).then(|| Command::new(name).arg(flag).output()) {
            Some(Ok(output)) => {
                println!("{name}: {}", String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or(""))
            }
            Some(Err(_)) => {
                eprintln!("{name} is not on PATH. {HOW_TO_INSTALL}");
                std::process::exit(2);
            }
            None => {}
        }
    }
}
