complete -c wfrgrep -s C -l context -d 'Print N lines around each match; also -N' -r
complete -c wfrgrep -s m -l max-count -d 'Stop a file after N matches, lines or records' -r
complete -c wfrgrep -s e -l regexp -d 'Find PATTERN, which may start with a dash' -r
complete -c wfrgrep -s f -l file -d 'Read patterns from LIST, one on each line' -r -F
complete -c wfrgrep -l and -d 'Select only what also holds PATTERN' -r
complete -c wfrgrep -l not -d 'Select only what does not hold PATTERN' -r
complete -c wfrgrep -s k -l mismatches -d 'Allow up to N mismatches (substitutions)' -r
complete -c wfrgrep -l edits -d 'Allow up to N substitutions and indels' -r
complete -c wfrgrep -l include -d 'Search only files that match GLOB' -r
complete -c wfrgrep -l pam -d 'Require the PAM SEQ after each CRISPR guide' -r
complete -c wfrgrep -s j -l threads -d 'Use N threads (default: one for each core)' -r
complete -c wfrgrep -l pattern-from -d 'Use the whole content of FILE as one pattern' -r -F
complete -c wfrgrep -l pattern-column -d 'Read each LIST as CSV or TSV, with the patterns in column COL (a header or a number)' -r -f
complete -c wfrgrep -l name-column -d 'Take each pattern\'s name from column COL of its LIST' -r -f
complete -c wfrgrep -l encoding -d 'Search for patterns in these encodings, such as utf-8,utf-16le,latin1' -r -f
complete -c wfrgrep -l max-gaps -d 'With --edits, allow at most G of the edits to be insertions or deletions' -r
complete -c wfrgrep -l exact-start -d 'With -k or --edits, require the first N positions of a pattern to match exactly' -r
complete -c wfrgrep -l exact-end -d 'With -k or --edits, require the last N positions of a pattern to match exactly' -r
complete -c wfrgrep -l kmers -d 'Find every k-mer (substring of length K) of each pattern' -r
complete -c wfrgrep -l skip -d 'Start at offset N of each file or record; N may be like 0x1000, 4K, 2M or 1G' -r
complete -c wfrgrep -l length -d 'Search only N bytes of each file, or N residues of each record' -r
complete -c wfrgrep -l max-unpacked -d 'Fail if one input unpacks to more than SIZE (default: 4G plus 10,000 times its size)' -r
complete -c wfrgrep -l pre -d 'Search what COMMAND prints in place of each file' -r
complete -c wfrgrep -l pre-glob -d 'Run the --pre COMMAND only on files that match GLOB; !GLOB leaves files out' -r
complete -c wfrgrep -s g -l glob -d 'Search only files that match GLOB; !GLOB skips files and directories that match' -r
complete -c wfrgrep -l exclude -d 'Skip files that match GLOB' -r
complete -c wfrgrep -l exclude-dir -d 'Skip directories that match GLOB' -r
complete -c wfrgrep -s A -l after-context -d 'Print N lines after each matching line' -r
complete -c wfrgrep -s B -l before-context -d 'Print N lines before each matching line' -r
complete -c wfrgrep -l context-bytes -d 'Also print each match with N bytes on each side, with special bytes escaped' -r
complete -c wfrgrep -l output -d 'Write to FILE, compressed if it ends in .gz or .zst; .fa or .fq gets records, and .bed BED; give it twice to separate mates; {name} in FILE writes one file for each pattern' -r -F
complete -c wfrgrep -l color -d 'When to use colour: auto, always or never' -r -f -a "auto\t''
always\t''
never\t''"
complete -c wfrgrep -l pam5 -d 'Require the PAM SEQ before each guide, as for Cas12; --pam and --pam5 may be repeated' -r
complete -c wfrgrep -l product-size -d 'With --amplicons, report only products of this length (default: up to 20000)' -r
complete -c wfrgrep -l min-matches -d 'Select records with at least N matches' -r
complete -c wfrgrep -l mate -d 'Search only mate 1 or 2 of each pair' -r
complete -c wfrgrep -l engine -d 'Force a search engine; wfr to wfr4 are the published WFR algorithms, with a quadratic worst case' -r -f -a "auto\t''
wfr\t''
wfr2\t''
wfr3\t''
wfr4\t''
wide\t''
register\t''
simd\t''
linear\t''"
complete -c wfrgrep -l group-separator -d 'Print SEP between groups of lines, in place of --' -r
complete -c wfrgrep -l label -d 'Print LABEL as the file name of standard input' -r
complete -c wfrgrep -l exclude-from -d 'Skip files that match a glob in FILE' -r -F
complete -c wfrgrep -s d -l directories -d 'Choose what to do with a directory' -r -f -a "read\t''
skip\t''
recurse\t''"
complete -c wfrgrep -s D -l devices -d 'Choose what to do with a device, a FIFO or a socket' -r -f -a "read\t''
skip\t''"
complete -c wfrgrep -l binary-files -d 'Choose what to do with a binary file' -r -f -a "binary\t''
text\t''
without-match\t''"
complete -c wfrgrep -l offsets -d 'Print the offset of each match (the default)'
complete -c wfrgrep -s c -l count -d 'Print the number of matches or lines per file'
complete -c wfrgrep -l lines -d 'Print the lines that match, as grep does'
complete -c wfrgrep -s n -l line-number -d 'Print matching lines with their line numbers'
complete -c wfrgrep -s l -l files-with-matches -d 'Print the names of the files that match'
complete -c wfrgrep -l json -d 'Print a JSON object for each match'
complete -c wfrgrep -l tsv -d 'Print a table with a header, separated by tabs'
complete -c wfrgrep -s q -l quiet -d 'Print nothing, and stop at the first match'
complete -c wfrgrep -s i -l ignore-case -d 'Ignore the difference in letter case'
complete -c wfrgrep -s w -l word-regexp -d 'Find only whole words'
complete -c wfrgrep -s v -l invert-match -d 'Select the lines or records with no match'
complete -c wfrgrep -l hex -d 'Read patterns as hex, as in \'4D 5A ?? [2-6] 50\''
complete -c wfrgrep -s r -l recursive -d 'Search directories recursively (default: .)'
complete -c wfrgrep -l raw -d 'Do not unpack compressed files or archives'
complete -c wfrgrep -l fasta -d 'Search the sequences in FASTA, ignoring case'
complete -c wfrgrep -l fastq -d 'Search the sequences in FASTQ, ignoring case'
complete -c wfrgrep -l both-strands -d 'Also find each pattern\'s reverse complement'
complete -c wfrgrep -l amplicons -d 'Find the PCR products of primer pairs'
complete -c wfrgrep -l bed -d 'Print matches as BED6'
complete -c wfrgrep -l records -d 'Print each matching FASTA or FASTQ record'
complete -c wfrgrep -l help -d 'Print help for the usual flags'
complete -c wfrgrep -l help-all -d 'Print help for every flag'
complete -c wfrgrep -s V -l version -d 'Print the version'
complete -c wfrgrep -l no-overlap -d 'Skip matches that overlap an earlier one'
complete -c wfrgrep -l decompress -d 'Unpack compressed files, but do not open archives'
complete -c wfrgrep -l archives -d 'Treat each archive member as a file of its own for -l, -L, -c, -m and globs'
complete -c wfrgrep -s R -l dereference-recursive -d 'Search directories recursively, and follow symbolic links'
complete -c wfrgrep -l gitignore -d 'Skip hidden files, and files listed in ignore files such as .gitignore'
complete -c wfrgrep -s I -d 'Skip binary files'
complete -c wfrgrep -s x -l line-regexp -d 'Match only whole lines'
complete -c wfrgrep -s o -l only-matching -d 'Print only the text of each match'
complete -c wfrgrep -s b -l byte-offset -d 'Print the byte offset of each line, or with -o of each match'
complete -c wfrgrep -l column -d 'Print matching lines with their line numbers and the column of the first match'
complete -c wfrgrep -l grep -d 'Behave exactly like grep -F, in both arguments and output'
complete -c wfrgrep -s L -l files-without-match -d 'Print the names of the files that have no match'
complete -c wfrgrep -l hexdump -d 'Also print each match and the bytes around it as a hex dump, as xxd does'
complete -c wfrgrep -l hex-offsets -d 'Print offsets in hex'
complete -c wfrgrep -l count-per-pattern -d 'Print how many matches each pattern has: over all files, or with --tsv in each'
complete -c wfrgrep -s H -l with-filename -d 'Print the file\'s name on each row'
complete -c wfrgrep -s h -l no-filename -d 'Leave the file\'s name off each row'
complete -c wfrgrep -s s -l no-messages -d 'Hide error messages about files, without changing the exit status'
complete -c wfrgrep -l exit-zero -d 'Exit with 0, not 1, if nothing matches'
complete -c wfrgrep -l stats -d 'Print the engines used, bytes searched, matches and time to standard error'
complete -c wfrgrep -l forward -d 'Search only the forward strand with --pam, --pam5 or --kmers, which otherwise search both'
complete -c wfrgrep -l no-iupac -d 'Treat N, X, U, other IUPAC codes and the signs of motifs as plain characters'
complete -c wfrgrep -l circular -d 'Treat each record as circular, so a match may run from its end to its start'
complete -c wfrgrep -l extract -d 'Print matches as FASTA; --context-bytes adds flanking residues'
complete -c wfrgrep -l paired -d 'Read paired-end reads, taking the FILEs two at a time'
complete -c wfrgrep -l interleaved -d 'Read paired-end reads whose mates alternate in each file'
complete -c wfrgrep -l ids -d 'Select the records whose ID is a pattern'
complete -c wfrgrep -l header -d 'Select records by the text of their header, not by their residues'
complete -c wfrgrep -l count-table -d 'Print a table of how many records in each file match each pattern best'
complete -c wfrgrep -l case-sensitive -l no-ignore-case -d 'Match case exactly, even in sequences'
complete -c wfrgrep -l iupac -d 'Always read patterns as IUPAC nucleotide codes: NNN is any three bases, and protein input is an error'
complete -c wfrgrep -s Z -l null -d 'Print a NUL byte after each file name'
complete -c wfrgrep -s z -l null-data -d 'Treat lines as ending in a NUL byte, not a newline'
complete -c wfrgrep -s T -l initial-tab -d 'Print a tab before the text of each line, so that lines align'
complete -c wfrgrep -l no-group-separator -d 'Print nothing between groups of lines'
complete -c wfrgrep -s a -l text -d 'Search binary files as text, which is the default without --grep'
complete -c wfrgrep -l line-buffered -d 'Flush the output after each result'
complete -c wfrgrep -s F -l fixed-strings -d 'No effect: patterns are always fixed strings'
complete -c wfrgrep -s U -l binary -d 'No effect: line endings are never converted'
