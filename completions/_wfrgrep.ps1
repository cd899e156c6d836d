
using namespace System.Management.Automation
using namespace System.Management.Automation.Language

Register-ArgumentCompleter -Native -CommandName 'wfrgrep' -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $commandElements = $commandAst.CommandElements
    $command = @(
        'wfrgrep'
        for ($i = 1; $i -lt $commandElements.Count; $i++) {
            $element = $commandElements[$i]
            if ($element -isnot [StringConstantExpressionAst] -or
                $element.StringConstantType -ne [StringConstantType]::BareWord -or
                $element.Value.StartsWith('-') -or
                $element.Value -eq $wordToComplete) {
                break
        }
        $element.Value
    }) -join ';'

    $completions = @(switch ($command) {
        'wfrgrep' {
            [CompletionResult]::new('-e', '-e', [CompletionResultType]::ParameterName, 'Find PATTERN, which may start with a dash')
            [CompletionResult]::new('--regexp', '--regexp', [CompletionResultType]::ParameterName, 'Find PATTERN, which may start with a dash')
            [CompletionResult]::new('-f', '-f', [CompletionResultType]::ParameterName, 'Find each line of LIST')
            [CompletionResult]::new('--file', '--file', [CompletionResultType]::ParameterName, 'Find each line of LIST')
            [CompletionResult]::new('--pattern-from', '--pattern-from', [CompletionResultType]::ParameterName, 'Find the whole content of FILE')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'Find patterns in each of these encodings, separated by commas')
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'Stop each file after N matches, lines or records')
            [CompletionResult]::new('--max-count', '--max-count', [CompletionResultType]::ParameterName, 'Stop each file after N matches, lines or records')
            [CompletionResult]::new('--skip', '--skip', [CompletionResultType]::ParameterName, 'Start the search at offset N; takes 0x, K, M and G')
            [CompletionResult]::new('--length', '--length', [CompletionResultType]::ParameterName, 'Search only N bytes')
            [CompletionResult]::new('-g', '-g', [CompletionResultType]::ParameterName, 'Search only files that match GLOB; after a !, skip whatever matches')
            [CompletionResult]::new('--glob', '--glob', [CompletionResultType]::ParameterName, 'Search only files that match GLOB; after a !, skip whatever matches')
            [CompletionResult]::new('--include', '--include', [CompletionResultType]::ParameterName, 'Search only files that match GLOB')
            [CompletionResult]::new('--exclude', '--exclude', [CompletionResultType]::ParameterName, 'Skip files that match GLOB')
            [CompletionResult]::new('--exclude-dir', '--exclude-dir', [CompletionResultType]::ParameterName, 'Skip directories that match GLOB')
            [CompletionResult]::new('--context-bytes', '--context-bytes', [CompletionResultType]::ParameterName, 'Add the match and N bytes on each side, escaped')
            [CompletionResult]::new('--color', '--color', [CompletionResultType]::ParameterName, 'When to use colour')
            [CompletionResult]::new('-j', '-j', [CompletionResultType]::ParameterName, 'Search with N threads; 0, the default, is one for each core')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Search with N threads; 0, the default, is one for each core')
            [CompletionResult]::new('--engine', '--engine', [CompletionResultType]::ParameterName, 'Force a matcher; wfr to wfr4 are the paper''s, and quadratic at worst')
            [CompletionResult]::new('--hex', '--hex', [CompletionResultType]::ParameterName, 'Read patterns as hex; ?? is any byte, and 4? or ?d any nibble')
            [CompletionResult]::new('-i', '-i', [CompletionResultType]::ParameterName, 'Let ASCII letters match in either case')
            [CompletionResult]::new('--ignore-case', '--ignore-case', [CompletionResultType]::ParameterName, 'Let ASCII letters match in either case')
            [CompletionResult]::new('--case-sensitive', '--case-sensitive', [CompletionResultType]::ParameterName, 'Match case exactly, even in sequences')
            [CompletionResult]::new('--no-overlap', '--no-overlap', [CompletionResultType]::ParameterName, 'Skip matches that overlap an earlier one')
            [CompletionResult]::new('-r', '-r', [CompletionResultType]::ParameterName, 'Search every regular file below each directory, or below the current one')
            [CompletionResult]::new('--recursive', '--recursive', [CompletionResultType]::ParameterName, 'Search every regular file below each directory, or below the current one')
            [CompletionResult]::new('--gitignore', '--gitignore', [CompletionResultType]::ParameterName, 'Obey ignore files, and skip hidden files')
            [CompletionResult]::new('--decompress', '--decompress', [CompletionResultType]::ParameterName, 'Read gzip, BGZF, zstd, xz and bzip2 (--fasta and --fastq always do)')
            [CompletionResult]::new('--offsets', '--offsets', [CompletionResultType]::ParameterName, 'Print its offset (the default)')
            [CompletionResult]::new('--hex-offsets', '--hex-offsets', [CompletionResultType]::ParameterName, 'Print offsets in hex')
            [CompletionResult]::new('--hexdump', '--hexdump', [CompletionResultType]::ParameterName, 'Add the match and its context as xxd rows')
            [CompletionResult]::new('--lines', '--lines', [CompletionResultType]::ParameterName, 'Print the line on which it starts, once; with -c, count lines')
            [CompletionResult]::new('-n', '-n', [CompletionResultType]::ParameterName, 'Print lines with their numbers; with --json, add line_number')
            [CompletionResult]::new('--line-number', '--line-number', [CompletionResultType]::ParameterName, 'Print lines with their numbers; with --json, add line_number')
            [CompletionResult]::new('-b', '-b', [CompletionResultType]::ParameterName, 'With --lines, add the line''s offset')
            [CompletionResult]::new('--byte-offset', '--byte-offset', [CompletionResultType]::ParameterName, 'With --lines, add the line''s offset')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print a JSON object; with -c, one for each file')
            [CompletionResult]::new('-c', '-c', [CompletionResultType]::ParameterName, 'Print how many matches each file has')
            [CompletionResult]::new('--count', '--count', [CompletionResultType]::ParameterName, 'Print how many matches each file has')
            [CompletionResult]::new('--count-per-pattern', '--count-per-pattern', [CompletionResultType]::ParameterName, 'Print how many matches each pattern has, over all files')
            [CompletionResult]::new('-l', '-l', [CompletionResultType]::ParameterName, 'Print the names of the files that match')
            [CompletionResult]::new('--files-with-matches', '--files-with-matches', [CompletionResultType]::ParameterName, 'Print the names of the files that match')
            [CompletionResult]::new('-L', '-L ', [CompletionResultType]::ParameterName, 'Print the names of the files that don''t')
            [CompletionResult]::new('--files-without-match', '--files-without-match', [CompletionResultType]::ParameterName, 'Print the names of the files that don''t')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print nothing, and stop at the first match')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print nothing, and stop at the first match')
            [CompletionResult]::new('-s', '-s', [CompletionResultType]::ParameterName, 'Hide messages about files; the exit status stays')
            [CompletionResult]::new('--no-messages', '--no-messages', [CompletionResultType]::ParameterName, 'Hide messages about files; the exit status stays')
            [CompletionResult]::new('-H', '-H ', [CompletionResultType]::ParameterName, 'Print the file''s name on each row (the default with several files)')
            [CompletionResult]::new('--with-filename', '--with-filename', [CompletionResultType]::ParameterName, 'Print the file''s name on each row (the default with several files)')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Leave the file''s name off each row')
            [CompletionResult]::new('--no-filename', '--no-filename', [CompletionResultType]::ParameterName, 'Leave the file''s name off each row')
            [CompletionResult]::new('--null', '--null', [CompletionResultType]::ParameterName, 'Follow a file''s name with a NUL byte')
            [CompletionResult]::new('--fasta', '--fasta', [CompletionResultType]::ParameterName, 'Search the residues of FASTA records, across line wraps and in either case')
            [CompletionResult]::new('--fastq', '--fastq', [CompletionResultType]::ParameterName, 'Search the residues of FASTQ records, in either case')
            [CompletionResult]::new('--both-strands', '--both-strands', [CompletionResultType]::ParameterName, 'Also find each pattern''s reverse complement')
            [CompletionResult]::new('--iupac', '--iupac', [CompletionResultType]::ParameterName, 'Read ambiguity codes such as R and N in patterns, and U as T')
            [CompletionResult]::new('--circular', '--circular', [CompletionResultType]::ParameterName, 'Also find matches that cross a record''s origin')
            [CompletionResult]::new('--bed', '--bed', [CompletionResultType]::ParameterName, 'Print matches as BED6')
            [CompletionResult]::new('--records', '--records', [CompletionResultType]::ParameterName, 'Print each matching record; with -c, count them')
            [CompletionResult]::new('--stats', '--stats', [CompletionResultType]::ParameterName, 'Print the engine, instruction set, bytes, matches, verifications and time on standard error')
            [CompletionResult]::new('-F', '-F ', [CompletionResultType]::ParameterName, 'Patterns are always fixed strings')
            [CompletionResult]::new('--fixed-strings', '--fixed-strings', [CompletionResultType]::ParameterName, 'Patterns are always fixed strings')
            [CompletionResult]::new('-a', '-a', [CompletionResultType]::ParameterName, 'Binary files are always searched')
            [CompletionResult]::new('--text', '--text', [CompletionResultType]::ParameterName, 'Binary files are always searched')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Each match has its own row, except with --lines')
            [CompletionResult]::new('--only-matching', '--only-matching', [CompletionResultType]::ParameterName, 'Each match has its own row, except with --lines')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('-V', '-V ', [CompletionResultType]::ParameterName, 'Print the version')
            [CompletionResult]::new('--version', '--version', [CompletionResultType]::ParameterName, 'Print the version')
            break
        }
    })

    $completions.Where{ $_.CompletionText -like "$wordToComplete*" } |
        Sort-Object -Property ListItemText
}
