//! The flags that do not go together.

use anyhow::{Result, bail};

use super::args::Args;

type Flag = (&'static str, bool);

pub fn check(args: &Args) -> Result<()> {
    let (lines, hexdump, json) = (("--lines", args.lines), ("--hexdump", args.hexdump), ("--json", args.json));
    let (offsets, bed, records) = (("--offsets", args.offsets), ("--bed", args.bed), ("--records", args.records));
    let (hex, encoding) = (("--hex", args.hex), ("--encoding", !args.encoding.is_empty()));
    let numbers = ("-n (--line-number)", args.line_number);
    let numbered_lines = (numbers.0, args.line_number && !args.json);
    let context = ("--context-bytes", args.context_bytes.is_some());
    let modes = [("--fasta", args.fasta), ("--fastq", args.fastq)];

    let formats = [offsets, json, hexdump, bed, records];
    const ONE_FORMAT: &str = "rows have one format";
    for (at, &format) in formats.iter().enumerate() {
        refuse(&[format], &formats[at + 1..], ONE_FORMAT)?;
    }
    refuse(&formats, &[lines, numbered_lines], ONE_FORMAT)?;
    refuse(&[context], &[lines, numbered_lines, bed, records], ONE_FORMAT)?;
    refuse(&[("-o (--only-matching)", args.only_matching)], &[lines, numbered_lines], "it would not print lines")?;
    refuse(&[hex], &[encoding], "hex is bytes already")?;
    let by_bytes =
        [hex, encoding, ("--skip", args.skip.is_some()), ("--length", args.length.is_some()), lines, numbers];
    refuse(&modes, &by_bytes, "sequences are searched by residue")?;

    let by_residues =
        [("--both-strands", args.both_strands), ("--iupac", args.iupac), ("--circular", args.circular), bed, records];
    match (given(&by_residues), given(&modes), given(&by_bytes)) {
        (Some(flag), None, None) => bail!("{flag} needs --fasta or --fastq"),
        (Some(flag), None, Some(other)) => bail!("{flag} needs --fasta or --fastq, which cannot be used with {other}"),
        _ => Ok(()),
    }
}

fn given(flags: &[Flag]) -> Option<&'static str> {
    flags.iter().find(|(_, is_given)| *is_given).map(|(name, _)| *name)
}

fn refuse(these: &[Flag], those: &[Flag], reason: &str) -> Result<()> {
    match (given(these), given(those)) {
        (Some(this), Some(that)) => bail!("{this} cannot be used with {that}: {reason}"),
        _ => Ok(()),
    }
}
