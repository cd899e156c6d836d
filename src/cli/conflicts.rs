//! The flags that do not go together.

use anyhow::{Result, bail, ensure};

use super::args::Args;
use super::implied::{Flag, first_given};
use super::output::Printout;
use super::outputs::has_name_field;

pub fn check(args: &Args) -> Result<()> {
    let hexdump = ("--hexdump", args.hexdump);
    let json = ("--json", args.json);
    let bed = ("--bed", args.bed);
    let hex = ("--hex", args.hex);
    let encoding = ("--encoding", !args.encoding.is_empty());
    let context = ("--context-bytes", args.context_bytes.is_some());
    let per_pattern = ("--count-per-pattern", args.count_per_pattern);
    let invert = ("-v (--invert-match)", args.invert_match);
    let whole_lines = ("-x (--line-regexp)", args.line_regexp);
    let mismatches = ("-k (--mismatches)", args.mismatches.is_some());
    let edits = ("--edits", args.edits.is_some());
    let kmers = ("--kmers", args.kmers.is_some());
    let iupac = ("--iupac", args.iupac);
    let pam = ("--pam", !args.pam.is_empty());
    let pam5 = ("--pam5", !args.pam5.is_empty());
    let no_iupac = ("--no-iupac", args.no_iupac);
    let forward = ("--forward", args.forward);
    let mate = ("--mate", args.mate.is_some());
    let split = args.split_flag();
    let table = ("--count-table", args.count_table);
    let paired = ("--paired", args.paired);
    let interleaved = ("--interleaved", args.interleaved);
    let strands = ("--both-strands", args.both_strands);
    let circular = ("--circular", args.circular);
    let min_matches = ("--min-matches", args.min_matches.is_some());
    let range = [("--skip", args.skip.is_some()), ("--length", args.length.is_some())];
    let lines = args.line_flags();
    let records = [&[("--records", args.records)], &args.record_flags()[..]].concat();

    const ONE_FORMAT: &str = "rows have one format";
    let formats = [("--offsets", args.offsets), json, hexdump, bed, ("--extract", args.extract)];
    for (at, &format) in formats.iter().enumerate() {
        refuse(&[format], &formats[at + 1..], ONE_FORMAT)?;
    }
    refuse(&formats, &[&records[..], &lines[..]].concat(), ONE_FORMAT)?;
    refuse(&records, &lines, ONE_FORMAT)?;
    let only_matches = ("-o (--only-matching)", args.prints_only_matches());
    refuse(&[only_matches], &[&formats[..], &records].concat(), ONE_FORMAT)?;
    refuse(&[context], &[&lines[..], &[bed], &records].concat(), ONE_FORMAT)?;
    refuse(&[per_pattern], &[&[invert, whole_lines], &args.record_flags()[..]].concat(), "it counts every match")?;
    refuse(
        &[table, split],
        &[invert, min_matches, ("--ids", args.ids)],
        "the table counts every record by its matches",
    )?;
    let summaries = [
        ("-c (--count)", args.count),
        ("-l (--files-with-matches)", args.files_with_matches),
        ("-L (--files-without-match)", args.files_without_match),
        ("-q (--quiet)", args.quiet),
    ];
    refuse(&[split], &summaries, "it writes every record, and prints their table")?;

    refuse(&[hex], &[encoding], "hex is bytes already")?;
    refuse(&[("--grep", args.grep)], &[encoding], "grep transcodes nothing")?;
    refuse(&[mismatches], &[encoding, kmers], "mismatches are counted in the bytes of whole patterns")?;
    refuse(&[edits], &[mismatches], "a mismatch is an edit, and --max-gaps limits the others")?;
    refuse(&[edits], &[encoding, kmers], "edits are counted in whole patterns, as they were given")?;
    ensure!(args.max_gaps.is_none() || edits.1, "--max-gaps needs --edits: it limits how many of those are gaps");
    refuse(&[kmers], &[pam, pam5], "a piece of a pattern has no PAM")?;
    let amplicons = ("--amplicons", args.amplicons);
    refuse(&[amplicons], &[kmers, pam, pam5, forward], "a product runs between two whole primers, on either strand")?;
    ensure!(args.product_size.is_none() || amplicons.1, "--product-size needs --amplicons: only those have products");
    refuse(&[pam], &[pam5], "a nuclease has its PAM on one side")?;
    refuse(&[no_iupac], &[pam, pam5], "a PAM is written in codes")?;
    refuse(&[forward], &[strands], "one strand is searched or both")?;
    refuse(&[kmers], &[whole_lines, encoding], "a piece is no whole text")?;
    if !args.wants_sequences() {
        refuse(&[invert], &range, "a line that the range cuts could be selected by mistake")?;
    }
    let exact_ends = [("--exact-start", args.exact_start.is_some()), ("--exact-end", args.exact_end.is_some())];
    if let Some(flag) = first_given(&exact_ends).filter(|_| !args.is_approximate()) {
        bail!("{flag} needs -k (--mismatches) or --edits: without them every position is exact");
    }

    let by_bytes = [
        &[hex, encoding, ("-n (--line-number)", args.line_number), ("-w (--word-regexp)", args.word_regexp)],
        &lines[..],
        &[("--lines", args.lines), ("--column", args.column)],
    ]
    .concat();
    refuse(&args.sequence_flags(), &by_bytes, "sequences are searched by residue")?;
    let of_residues = [
        strands,
        forward,
        iupac,
        circular,
        pam,
        pam5,
        mate,
        mismatches,
        edits,
        amplicons,
        kmers,
        min_matches,
        range[0],
        range[1],
    ];
    refuse(&[("--ids", args.ids)], &of_residues, "it looks at no residues")?;
    refuse(&[("--ids", args.ids)], &[("-i (--ignore-case)", args.ignore_case)], "IDs must be equal, case and all")?;
    ensure!(!mate.1 || paired.1 || interleaved.1, "--mate needs --paired or --interleaved: only a pair has mates");
    refuse(&[paired], &[interleaved], "mates are in two files or in one")?;
    refuse(&[paired], &[("-r (--recursive)", args.recurses())], "the two files of each pair must be named")?;
    refuse(&[paired, interleaved], &[("--archives", args.archives)], "mates are read from whole files")?;

    let column = ("--pattern-column", args.pattern_column.is_some());
    let name_column = ("--name-column", args.name_column.is_some());
    if let Some(flag) = first_given(&[column, name_column]).filter(|_| args.lists.is_empty()) {
        bail!("{flag} needs -f (--file): it chooses a column of a LIST");
    }
    let guesses_column = args.wants_sequences() && !args.ids;
    ensure!(
        !name_column.1 || column.1 || guesses_column,
        "--name-column needs --pattern-column: a plain LIST has no columns"
    );
    refuse(&[("--raw", args.raw)], &[("--max-unpacked", args.max_unpacked.is_some())], "nothing is unpacked")?;

    ensure!(args.output.len() <= 2, "--output can be given at most twice: once for each mate");
    let parts_mates = (args.paired || args.interleaved) && (args.printout() == Printout::Rows || split.1);
    ensure!(
        args.output.len() < 2 || parts_mates,
        "a second --output is for the mates that --paired or --interleaved prints"
    );
    ensure!(
        !split.1 || args.output.iter().all(|path| has_name_field(path)),
        "both --output files need {{name}}, or neither: mates are split together"
    );
    Ok(())
}

fn refuse(these: &[Flag], those: &[Flag], reason: &str) -> Result<()> {
    match (first_given(these), first_given(those)) {
        (Some(this), Some(that)) => bail!("{this} cannot be used with {that}: {reason}"),
        _ => Ok(()),
    }
}
