//! The peers: the other programs that wfrgrep is measured against.

use std::process::Command;

const HOW_TO_INSTALL: &str = "\
Debian's ripgrep and ugrep are old, so take those from conda-forge:
    micromamba create -y -p ~/peers -c conda-forge ripgrep ugrep isa-l && export PATH=~/peers/bin:$PATH
    apt-get install samtools seqkit
    python3 -m venv ~/venv && . ~/venv/bin/activate && pip install cutadapt yara-x
    RUSTFLAGS='-C target-cpu=native' cargo install sassy deacon
Or leave peers out, as in WFRGREP_BENCH_PEERS=rg,grep.";

/// The name of a peer that is wfrgrep itself, run with a list whose patterns have no part in
/// common.
pub const UNSHARED: &str = "unshared";

pub fn is_listed(name: &str) -> bool {
    matches!(name, "wfrgrep" | "wc" | UNSHARED | crate::bare::NAME)
        || crate::support::is_listed(name)
}

/// Prints the peers' versions. If one is missing, it prints how to install them and exits.
pub fn introduce() {
    if crate::baseline::program().is_some() {
        return;
    }
    for name in [
        "rg", "ugrep", "grep", "seqkit", "samtools", "igzip", "sassy", "deacon", "cutadapt",
        "yara-x",
    ] {
        let line = match name {
            "seqkit" => &[name, "version"][..],
            "yara-x" => {
                &["python3", "-c", "import importlib.metadata as it; print(it.version('yara-x'))"]
            }
            _ => &[name, "--version"],
        };
        match is_listed(name).then(|| Command::new(line[0]).args(&line[1..]).output()) {
            Some(Ok(output)) if output.status.success() => {
                println!(
                    "{name}: {}",
                    String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or("")
                )
            }
            Some(_) => {
                eprintln!("{name} is not installed. {HOW_TO_INSTALL}");
                std::process::exit(2);
            }
            None => {}
        }
    }
}
