//! The peers: the other programs that wfrgrep is measured against.

use std::process::Command;

const HOW_TO_INSTALL: &str = "\
Debian's ripgrep and ugrep are old, so take those from conda-forge:
    micromamba create -y -p ~/peers -c conda-forge ripgrep ugrep isa-l && export PATH=~/peers/bin:$PATH
    apt-get install bzip2 cmake lbzip2 lz4 samtools seqkit xz-utils zstd
    python3 -m venv ~/venv && . ~/venv/bin/activate && pip install cutadapt yara-x
    RUSTFLAGS='-C target-cpu=native' cargo install sassy deacon fqgrep fqtk
The `command` benchmark can leave peers out, as in WFRGREP_BENCH_PEERS=rg,grep.";

/// Prints the peers' versions. If one is missing, it prints how to install them and exits.
pub fn introduce<'a>(names: impl IntoIterator<Item = &'a str>) {
    for name in names {
        let line = match name {
            "seqkit" => &[name, "version"][..],
            "yara-x" => {
                &["python3", "-c", "import importlib.metadata as it; print(it.version('yara-x'))"]
            }
            _ => &[name, "--version"],
        };
        match Command::new(line[0]).args(&line[1..]).output() {
            Ok(output) if output.status.success() => {
                let output = String::from_utf8_lossy(&output.stdout);
                println!("{name}: {}", output.lines().next().unwrap_or(""));
            }
            _ => {
                eprintln!("{name} is not installed. {HOW_TO_INSTALL}");
                std::process::exit(2);
            }
        }
    }
}
