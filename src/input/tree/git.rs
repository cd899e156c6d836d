//! Where git keeps the rules that are not in a `.gitignore`.

use std::env;
use std::path::{Path, PathBuf};

/// As deep as git follows includes.
const MAX_INCLUDE_DEPTH: u32 = 10;

/// What git's configuration says about ignoring.
#[derive(Default)]
pub struct Settings {
    /// From the lowest precedence to the highest. They need not exist.
    pub exclude_files: Vec<PathBuf>,
    pub ignores_case: bool,
}

#[derive(Default)]
struct Config {
    excludes_file: Option<PathBuf>,
    ignores_case: bool,
    /// The repository's own directory, against which conditional includes are matched.
    git_directory: Vec<u8>,
}

impl Settings {
    /// For the repository whose work tree is `root`, or for files outside any.
    pub fn of(root: Option<&Path>) -> Self {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let user =
            variable("XDG_CONFIG_HOME").or_else(|| Some(env::home_dir()?.join(".config"))).map(|it| it.join("git"));
        let common = root.map(common_directory);
        let system = variable("GIT_CONFIG_SYSTEM").unwrap_or("/etc/gitconfig".into());
        let mut files = Vec::from_iter(variable("GIT_CONFIG_NOSYSTEM").is_none().then_some(system));
        match variable("GIT_CONFIG_GLOBAL") {
            Some(global) => files.push(global),
            None => {
                files.extend(user.iter().map(|user| user.join("config")));
                files.extend(env::home_dir().map(|home| home.join(".gitconfig")));
            }
        }
        files.extend(common.iter().map(|common| common.join("config")));
        let git_directory = common.as_ref().and_then(|common| common.canonicalize().ok()).unwrap_or_default();
        let mut config =
            Config { git_directory: git_directory.into_os_string().into_encoded_bytes(), ..Config::default() };
        files.iter().for_each(|file| config.read(file, 0));
        let named = config.excludes_file.map(|file| root.unwrap_or(Path::new("")).join(file));
        let exclude_files = [named.or(user.map(|user| user.join("ignore"))), common.map(|it| it.join("info/exclude"))];
        Self { exclude_files: exclude_files.into_iter().flatten().collect(), ignores_case: config.ignores_case }
    }
}

/// In a submodule or a linked work tree, `.git` is a file that points to the directory, which may point on to a shared one.
fn common_directory(root: &Path) -> PathBuf {
    let pointer =
        |file: PathBuf| Some(std::fs::read_to_string(file).ok()?.trim_start_matches("gitdir:").trim().to_owned());
    let own = root.join(pointer(root.join(".git")).unwrap_or(".git".into()));
    pointer(own.join("commondir")).map_or_else(|| own.clone(), |common| own.join(common))
}

impl Config {
    /// Git itself passes over a configuration file that is missing.
    fn read(&mut self, file: &Path, depth: u32) {
        let (Ok(text), true) = (std::fs::read(file), depth < MAX_INCLUDE_DEPTH && file.is_file()) else { return };
        let (text, folder) = (String::from_utf8_lossy(&text), file.parent().unwrap_or(file));
        let mut section = String::new();
        for mut line in text.trim_start_matches('\u{feff}').lines().map(str::trim) {
            if let Some((header, rest)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
                let (name, condition) = header.split_once(' ').unwrap_or((header, ""));
                let is_met = name.eq_ignore_ascii_case("includeif") && self.meets(&value_of(condition), folder);
                (section, line) = (if is_met { "include".into() } else { header.to_ascii_lowercase() }, rest);
            }
            let (key, value) = line.split_once('=').unwrap_or((line, "true"));
            let value = value_of(value);
            match (&*section, &*key.trim().to_ascii_lowercase()) {
                ("core", "excludesfile") => self.excludes_file = Some(with_home(&value)),
                ("core", "ignorecase") => {
                    self.ignores_case = matches!(&*value.to_ascii_lowercase(), "true" | "yes" | "on" | "1");
                }
                ("include", "path") => self.read(&folder.join(with_home(&value)), depth + 1),
                _ => {}
            }
        }
    }

    /// Whether a `gitdir:` condition holds. No other kind is understood.
    fn meets(&self, condition: &str, folder: &Path) -> bool {
        use gix_ignore::glob::wildmatch::Mode;
        let Some((kind @ ("gitdir" | "gitdir/i"), pattern)) = condition.split_once(':') else { return false };
        let path = pattern.strip_prefix("./").map_or_else(|| with_home(pattern), |rest| folder.join(rest));
        let (before, after) =
            (if path.has_root() { "" } else { "**/" }, if pattern.ends_with('/') { "**" } else { "" });
        let pattern = format!("{before}{}{after}", path.display());
        let mode = Mode::NO_MATCH_SLASH_LITERAL | if kind == "gitdir" { Mode::empty() } else { Mode::IGNORE_CASE };
        gix_ignore::glob::wildmatch(pattern.as_bytes().into(), self.git_directory[..].into(), mode)
    }
}

/// Without its quotes, escapes and comment.
fn value_of(text: &str) -> String {
    let (mut value, mut is_quoted, mut letters) = (String::new(), false, text.trim().chars());
    while let Some(letter) = letters.next() {
        match letter {
            '"' => is_quoted = !is_quoted,
            '\\' => value.extend(letters.next()),
            '#' | ';' if !is_quoted => break,
            _ => value.push(letter),
        }
    }
    value.trim_end().to_owned()
}

fn with_home(path: &str) -> PathBuf {
    path.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest))).unwrap_or_else(|| path.into())
}
