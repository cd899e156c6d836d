complete -c wfrgrep -s e -l regexp -d 'Find PATTERN, which may start with a dash' -r
complete -c wfrgrep -s f -l file -d 'Find each line of LIST' -r -F
complete -c wfrgrep -l pattern-from -d 'Find the whole content of FILE' -r -F
complete -c wfrgrep -l encoding -d 'Find patterns in each of these encodings, separated by commas' -r -f -a "utf-8\t''
utf-16le\t''
utf-16be\t''"
complete -c wfrgrep -s m -l max-count -d 'Stop each file after N matches, lines or records' -r
complete -c wfrgrep -l skip -d 'Start the search at offset N; takes 0x, K, M and G' -r
complete -c wfrgrep -l length -d 'Search only N bytes' -r
complete -c wfrgrep -s g -l glob -d 'Search only files that match GLOB; after a !, skip whatever matches' -r
complete -c wfrgrep -l include -d 'Search only files that match GLOB' -r
complete -c wfrgrep -l exclude -d 'Skip files that match GLOB' -r
complete -c wfrgrep -l exclude-dir -d 'Skip directories that match GLOB' -r
complete -c wfrgrep -l context-bytes -d 'Add the match and N bytes on each side, escaped' -r
complete -c wfrgrep -l color -d 'When to use colour' -r -f -a "auto\t''
always\t''
never\t''"
complete -c wfrgrep -s j -l threads -d 'Search with N threads; 0, the default, is one for each core' -r
complete -c wfrgrep -l engine -d 'Force a matcher; wfr to wfr4 are the paper\'s, and quadratic at worst' -r -f -a "auto\t''
wfr\t''
wfr2\t''
wfr3\t''
wfr4\t''
wide\t''
simd\t''
linear\t''"
complete -c wfrgrep -l hex -d 'Read patterns as hex; ?? is any byte, and 4? or ?d any nibble'
complete -c wfrgrep -s i -l ignore-case -d 'Let ASCII letters match in either case'
complete -c wfrgrep -l case-sensitive -d 'Match case exactly, even in sequences'
complete -c wfrgrep -l no-overlap -d 'Skip matches that overlap an earlier one'
complete -c wfrgrep -s r -l recursive -d 'Search every regular file below each directory, or below the current one'
complete -c wfrgrep -l gitignore -d 'Obey ignore files, and skip hidden files'
complete -c wfrgrep -l decompress -d 'Read gzip, BGZF, zstd, xz and bzip2 (--fasta and --fastq always do)'
complete -c wfrgrep -l offsets -d 'Print its offset (the default)'
complete -c wfrgrep -l hex-offsets -d 'Print offsets in hex'
complete -c wfrgrep -l hexdump -d 'Add the match and its context as xxd rows'
complete -c wfrgrep -l lines -d 'Print the line on which it starts, once; with -c, count lines'
complete -c wfrgrep -s n -l line-number -d 'Print lines with their numbers; with --json, add line_number'
complete -c wfrgrep -s b -l byte-offset -d 'With --lines, add the line\'s offset'
complete -c wfrgrep -l json -d 'Print a JSON object; with -c, one for each file'
complete -c wfrgrep -s c -l count -d 'Print how many matches each file has'
complete -c wfrgrep -l count-per-pattern -d 'Print how many matches each pattern has, over all files'
complete -c wfrgrep -s l -l files-with-matches -d 'Print the names of the files that match'
complete -c wfrgrep -s L -l files-without-match -d 'Print the names of the files that don\'t'
complete -c wfrgrep -s q -l quiet -d 'Print nothing, and stop at the first match'
complete -c wfrgrep -s s -l no-messages -d 'Hide messages about files; the exit status stays'
complete -c wfrgrep -s H -l with-filename -d 'Print the file\'s name on each row (the default with several files)'
complete -c wfrgrep -s h -l no-filename -d 'Leave the file\'s name off each row'
complete -c wfrgrep -l null -d 'Follow a file\'s name with a NUL byte'
complete -c wfrgrep -l fasta -d 'Search the residues of FASTA records, across line wraps and in either case'
complete -c wfrgrep -l fastq -d 'Search the residues of FASTQ records, in either case'
complete -c wfrgrep -l both-strands -d 'Also find each pattern\'s reverse complement'
complete -c wfrgrep -l iupac -d 'Read ambiguity codes such as R and N in patterns, and U as T'
complete -c wfrgrep -l circular -d 'Also find matches that cross a record\'s origin'
complete -c wfrgrep -l bed -d 'Print matches as BED6'
complete -c wfrgrep -l records -d 'Print each matching record; with -c, count them'
complete -c wfrgrep -l stats -d 'Print the engine, instruction set, bytes, matches, verifications and time on standard error'
complete -c wfrgrep -s F -l fixed-strings -d 'Patterns are always fixed strings'
complete -c wfrgrep -s a -l text -d 'Binary files are always searched'
complete -c wfrgrep -s o -l only-matching -d 'Each match has its own row, except with --lines'
complete -c wfrgrep -l help -d 'Print help'
complete -c wfrgrep -s V -l version -d 'Print the version'
