//! Writes a command row's texts and patterns to a temporary folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::jobs::Storage;
use crate::input::Input;
use crate::support::{corpus, text};

const FILES_PER_FOLDER: usize = 20;

pub struct Files {
    folder: tempfile::TempDir,
    /// The file or tree to search.
    pub operand: PathBuf,
}

impl Files {
    /// Writes one text as a file, or several as a tree. The folder is in the corpus, since the
    /// usual temporary folder may be a file system with other costs.
    pub fn new(input: &Input, storage: Storage, is_kept: bool) -> Self {
        let mut folder = tempfile::Builder::new();
        let folder =
            folder.prefix("survey-").disable_cleanup(is_kept).tempdir_in(corpus("")).unwrap();
        // ugrep knows some compression formats only by their suffix.
        let name = match storage {
            Storage::Compressed("igzip") => "text.gz",
            Storage::Compressed("zstd") => "text.zst",
            Storage::Compressed("lbzip2") => "text.bz2",
            Storage::Compressed(program) => &format!("text.{program}"),
            _ => "text",
        };
        let operand = folder.path().join(name);
        for (index, range) in input.texts.iter().enumerate() {
            let path = match input.texts.len() {
                1 => operand.clone(),
                _ => operand.join(format!("{}/{index}", index / FILES_PER_FOLDER)),
            };
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            store(&path, &input.bytes[range.clone()], storage);
        }
        Self { folder, operand }
    }

    /// Writes a list with one line for each item, and returns its path.
    pub fn list(&self, name: &str, lines: &[String]) -> String {
        let path = self.folder.path().join(name);
        fs::write(&path, lines.join("\n") + "\n").unwrap();
        text(&path).into()
    }
}

fn store(path: &Path, text: &[u8], storage: Storage) {
    let stored = match storage {
        Storage::Plain => return fs::write(path, text).unwrap(),
        Storage::Fasta => [b">record\n", text, b"\n"].concat(),
        Storage::Utf16 { has_byte_order_mark } => {
            let units = str::from_utf8(text).unwrap().encode_utf16();
            let mark = has_byte_order_mark.then_some(0xfeff);
            mark.into_iter().chain(units).flat_map(u16::to_le_bytes).collect()
        }
        Storage::Compressed(program) => {
            fs::write(path, text).unwrap();
            let plain = fs::File::open(path).unwrap();
            let output = Command::new(program).args(["-1", "-c"]).stdin(plain).output().unwrap();
            assert!(output.status.success(), "{program} cannot compress {}", path.display());
            output.stdout
        }
    };
    fs::write(path, stored).unwrap();
}
