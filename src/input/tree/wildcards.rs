//! Matches patterns in gitignore's syntax, for both globs and ignore files.

use gix_ignore::glob::Pattern;
use gix_ignore::glob::pattern::Case;
use gix_ignore::glob::wildmatch::Mode;

/// The most patterns that one line may expand to. Each pair of braces multiplies their number.
const MAX_ALTERNATIVES: usize = 10_000;

pub struct Wildcards {
    patterns: Vec<Pattern>,
    case: Case,
}

impl Wildcards {
    /// Parses the lines of an ignore file, exactly as git does.
    pub fn new(text: &[u8], ignores_case: bool) -> Self {
        // `gix_ignore` takes a leading `!$` for an extension of its own and drops the line, so the
        // `$` is escaped.
        let escaped = |line: &[u8]| {
            line.strip_prefix(b"!$").map_or_else(|| line.to_vec(), |rest| [br"!\$", rest].concat())
        };
        let text = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n').flat_map(escaped));
        let patterns = gix_ignore::parse(&text, false).map(|(pattern, ..)| pattern).collect();
        Self { patterns, case: if ignores_case { Case::Fold } else { Case::Sensitive } }
    }

    /// Finds the last line that matches the relative `path`. Returns true if it ignores the path,
    /// false if it is negated, and None if no line matches.
    pub fn ignores(&self, path: &[u8], is_directory: bool) -> Option<bool> {
        let name_start = memchr::memrchr(b'/', path).map(|slash| slash + 1);
        let is_match = |pattern: &&Pattern| {
            let mode = Mode::NO_MATCH_SLASH_LITERAL;
            pattern.matches_repo_relative_path(
                path.into(),
                name_start,
                Some(is_directory),
                self.case,
                mode,
            )
        };
        self.patterns.iter().rfind(is_match).map(|pattern| !pattern.is_negative())
    }
}

/// Expands braces, as in `*.{c,h}`, into one line for each alternative. Ripgrep supports braces,
/// and git doesn't.
pub fn expand_braces(line: &[u8]) -> Result<Vec<u8>, &'static str> {
    // For each open brace, this holds the expansions of the text before it, and those of its
    // finished alternatives.
    let mut open: Vec<[Vec<Vec<u8>>; 2]> = Vec::new();
    let mut spellings = vec![Vec::new()];
    let mut rest = line;
    while let Some(&first) = rest.first() {
        let mut len = 1;
        match (first, open.last_mut()) {
            (b'{', _) => {
                open.push([std::mem::replace(&mut spellings, vec![Vec::new()]), Vec::new()])
            }
            (b',', Some([_, finished])) => {
                finished.append(&mut std::mem::replace(&mut spellings, vec![Vec::new()]))
            }
            (b'}', Some([before, finished])) => {
                finished.append(&mut spellings);
                if before.len() * finished.len() > MAX_ALTERNATIVES {
                    return Err("it has too many alternatives");
                }
                spellings.extend(
                    before.iter().flat_map(|head| {
                        finished.iter().map(move |tail| [&head[..], tail].concat())
                    }),
                );
                open.pop();
            }
            _ => {
                len = match rest {
                    [b'\\', _, ..] => 2,
                    [b'[', class @ ..] => {
                        // A bracket that comes first in a class is one of its members.
                        let least = 1 + usize::from(matches!(class, [b'!' | b'^', ..]));
                        2 + (least..class.len())
                            .find(|&at| class[at] == b']')
                            .ok_or("a [ is not closed")?
                    }
                    _ => 1,
                };
                spellings.iter_mut().for_each(|spelling| spelling.extend(&rest[..len]));
            }
        }
        rest = &rest[len..];
    }
    if open.is_empty() { Ok(spellings.join(&b'\n')) } else { Err("a { is not closed") }
}
