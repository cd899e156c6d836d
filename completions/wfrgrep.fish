complete -c wfrgrep -s C -l context -d 'Print N lines before and after each; also -N' -r
complete -c wfrgrep -s m -l max-count -d 'Stop each file after N of what -c counts' -r
complete -c wfrgrep -s e -l regexp -d 'Find PATTERN, which may start with a dash' -r
complete -c wfrgrep -s f -l file -d 'Find each line of LIST' -r -F
complete -c wfrgrep -s k -l mismatches -d 'Allow N positions to differ' -r
complete -c wfrgrep -l edits -d 'Allow N changes, insertions and deletions' -r
complete -c wfrgrep -l include -d 'Search only files that match GLOB' -r
complete -c wfrgrep -l pam -d 'A site must have SEQ after the guide' -r
complete -c wfrgrep -s j -l threads -d 'Use N threads, not one for each core' -r
complete -c wfrgrep -l pattern-from -d 'Find the whole content of FILE' -r -F
complete -c wfrgrep -l pattern-column -d 'Read each LIST as a sheet, and find the cells under this header or number' -r -f
complete -c wfrgrep -l name-column -d 'Name each pattern of a sheet by its cell in this column' -r -f
complete -c wfrgrep -l encoding -d 'Find patterns as utf-8, utf-16le, latin1 and so on; commas join several' -r -f
complete -c wfrgrep -l max-gaps -d 'With --edits, at most G are insertions or deletions' -r
complete -c wfrgrep -l exact-start -d 'With -k or --edits, the first N positions must match' -r
complete -c wfrgrep -l exact-end -d 'With -k or --edits, the last N positions must match' -r
complete -c wfrgrep -l kmers -d 'Find every K-long piece of each pattern' -r
complete -c wfrgrep -l skip -d 'Start at offset N of each file or record; takes 0x, K, M and G' -r
complete -c wfrgrep -l length -d 'Search only N bytes or residues' -r
complete -c wfrgrep -l max-unpacked -d 'Let one input unpack to SIZE; by default 4G plus 10,000 times its own' -r
complete -c wfrgrep -s g -l glob -d 'Search only files that match GLOB; after a !, skip whatever matches' -r
complete -c wfrgrep -l exclude -d 'Skip files that match GLOB' -r
complete -c wfrgrep -l exclude-dir -d 'Skip directories that match GLOB' -r
complete -c wfrgrep -s A -l after-context -d 'Print N lines after each' -r
complete -c wfrgrep -s B -l before-context -d 'Print N lines before each' -r
complete -c wfrgrep -l context-bytes -d 'Add the match and N bytes on each side, escaped' -r
complete -c wfrgrep -l output -d 'Write to FILE, as .gz or .zst too; twice for mates; {name} splits reads' -r -F
complete -c wfrgrep -l color -d 'When to use colour: auto, always or never' -r -f -a "auto\t''
always\t''
never\t''"
complete -c wfrgrep -l pam5 -d 'Like --pam, but SEQ stands before the guide, as for Cas12; both may repeat' -r
complete -c wfrgrep -l product-size -d 'With --amplicons, the length of a product; by default up to 4000' -r
complete -c wfrgrep -l min-matches -d 'Select records with at least N matches' -r
complete -c wfrgrep -l mate -d 'Search only mate 1 or 2 of each pair' -r
complete -c wfrgrep -l engine -d 'Force a matcher; wfr to wfr4 are the paper\'s, and quadratic at worst' -r -f -a "auto\t''
wfr\t''
wfr2\t''
wfr3\t''
wfr4\t''
wide\t''
register\t''
simd\t''
linear\t''"
complete -c wfrgrep -l group-separator -d 'Print SEP between groups of lines, in place of --' -r
complete -c wfrgrep -l label -d 'Call standard input LABEL' -r
complete -c wfrgrep -l exclude-from -d 'Skip files that match a glob in FILE' -r -F
complete -c wfrgrep -s d -l directories -d 'What to do with a directory' -r -f -a "read\t''
skip\t''
recurse\t''"
complete -c wfrgrep -s D -l devices -d 'What to do with a device or a FIFO' -r -f -a "read\t''
skip\t''"
complete -c wfrgrep -l binary-files -d 'What to do with a binary file' -r -f -a "binary\t''
text\t''
without-match\t''"
complete -c wfrgrep -l offsets -d 'Print each match\'s offset, as is the default'
complete -c wfrgrep -s c -l count -d 'Print how many matches or lines each file has'
complete -c wfrgrep -l lines -d 'Print the lines that match, as grep does'
complete -c wfrgrep -s n -l line-number -d 'Print those lines with their numbers'
complete -c wfrgrep -s l -l files-with-matches -d 'Print the names of the files that match'
complete -c wfrgrep -l json -d 'Print a JSON object for each match'
complete -c wfrgrep -s q -l quiet -d 'Print nothing, and stop at the first match'
complete -c wfrgrep -s i -l ignore-case -d 'Let letters match in either case'
complete -c wfrgrep -s w -l word-regexp -d 'Find only whole words'
complete -c wfrgrep -s v -l invert-match -d 'Select the lines or records with no match'
complete -c wfrgrep -l hex -d 'Read patterns as hex, as in \'4D 5A ?? [2-6] 50\''
complete -c wfrgrep -s r -l recursive -d 'Search each directory, or the current one'
complete -c wfrgrep -l raw -d 'Open no compressed file or archive'
complete -c wfrgrep -l fasta -d 'Search FASTA residues, in either case'
complete -c wfrgrep -l fastq -d 'Search FASTQ residues, in either case'
complete -c wfrgrep -l both-strands -d 'Also find each reverse complement'
complete -c wfrgrep -l amplicons -d 'Find the products of pairs of primers'
complete -c wfrgrep -l bed -d 'Print matches as BED6'
complete -c wfrgrep -l records -d 'Print each matching FASTA or FASTQ record'
complete -c wfrgrep -l help -d 'Print the usual flags'
complete -c wfrgrep -l help-all -d 'Print every flag'
complete -c wfrgrep -s V -l version -d 'Print the version'
complete -c wfrgrep -l no-overlap -d 'Skip matches that overlap an earlier one'
complete -c wfrgrep -l decompress -d 'Open compressed files, but no archives'
complete -c wfrgrep -l archives -d 'Let -l, -L, -c, -m and globs speak of each member of an archive'
complete -c wfrgrep -s R -l dereference-recursive -d 'Like -r, and follow links'
complete -c wfrgrep -l gitignore -d 'Obey ignore files, and skip hidden files'
complete -c wfrgrep -s I -d 'Skip binary files'
complete -c wfrgrep -s x -l line-regexp -d 'Match only whole lines'
complete -c wfrgrep -s o -l only-matching -d 'Print only the text of each match'
complete -c wfrgrep -s b -l byte-offset -d 'Add the offset of each line, or with -o of each match'
complete -c wfrgrep -l column -d 'Like -n, and add the column of the first match'
complete -c wfrgrep -l grep -d 'Read the arguments, and print, exactly as grep -F does'
complete -c wfrgrep -s L -l files-without-match -d 'Print the names of the files that have no match'
complete -c wfrgrep -l hexdump -d 'Add the match and its context as xxd rows'
complete -c wfrgrep -l hex-offsets -d 'Print offsets in hex'
complete -c wfrgrep -l count-per-pattern -d 'Print how many matches each pattern has, over all files'
complete -c wfrgrep -s H -l with-filename -d 'Print the file\'s name on each row'
complete -c wfrgrep -s h -l no-filename -d 'Leave the file\'s name off each row'
complete -c wfrgrep -s s -l no-messages -d 'Hide messages about files; the exit status stays'
complete -c wfrgrep -l exit-zero -d 'Exit with 0, not 1, if nothing matches'
complete -c wfrgrep -l stats -d 'Print the engines, bytes, matches and time on standard error'
complete -c wfrgrep -l forward -d 'Keep to one strand under --pam, --pam5 and --kmers'
complete -c wfrgrep -l no-iupac -d 'Take N, X, U and other codes in patterns for plain letters'
complete -c wfrgrep -l circular -d 'Also find matches that cross a record\'s origin'
complete -c wfrgrep -l extract -d 'Print matches as FASTA; --context-bytes adds flanks'
complete -c wfrgrep -l paired -d 'Take the FILEs two at a time, as mates'
complete -c wfrgrep -l interleaved -d 'Take each file\'s records two at a time, as mates'
complete -c wfrgrep -l ids -d 'Select the records whose ID is a pattern'
complete -c wfrgrep -l count-table -d 'Print a table of each file\'s records by their best pattern'
complete -c wfrgrep -l case-sensitive -l no-ignore-case -d 'Match case exactly, even in sequences'
complete -c wfrgrep -l iupac -d 'Insist on nucleotide codes: protein is an error, and NNN is any three bases'
complete -c wfrgrep -s Z -l null -d 'Follow a file\'s name with a NUL byte'
complete -c wfrgrep -s z -l null-data -d 'Lines end in a NUL byte'
complete -c wfrgrep -s T -l initial-tab -d 'Line up the text of lines after a tab'
complete -c wfrgrep -l no-group-separator -d 'Print nothing between groups of lines'
complete -c wfrgrep -s a -l text -d 'Search binary files as text, which is the default without --grep'
complete -c wfrgrep -l line-buffered -d 'Write each result at once'
complete -c wfrgrep -s F -l fixed-strings -d 'No effect: patterns are always fixed strings'
complete -c wfrgrep -s U -l binary -d 'No effect: files are always read as they are'
