//! The system calls of Windows.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::windows::io::AsHandle;
use std::path::PathBuf;

use winapi_util::console::Console;

/// Converts bytes to an argument or a path. Anything that is not UTF-8, such as an unpaired
/// surrogate, becomes U+FFFD.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// Expands `*` and `?` in a FILE argument. Windows shells leave that to the program, and no file
/// name can hold them.
pub fn expand_wildcards(argument: PathBuf) -> Vec<PathBuf> {
    let pattern =
        argument.to_str().filter(|text| text.contains(['*', '?']) && !text.starts_with(r"\\?\"));
    let options = glob::MatchOptions { case_sensitive: false, ..glob::MatchOptions::new() };
    // In Windows wildcards a bracket is an ordinary character.
    let paths =
        pattern.and_then(|pattern| glob::glob_with(&pattern.replace('[', "[[]"), options).ok());
    // A directory that cannot be listed is kept as an input, so that the search reports its error.
    let paths = paths
        .into_iter()
        .flatten()
        .map(|path| path.unwrap_or_else(|error| error.path().to_owned()));
    Some(Vec::from_iter(paths)).filter(|paths| !paths.is_empty()).unwrap_or_else(|| vec![argument])
}

/// Returns None, since Windows has no limit like `ulimit -v`.
pub fn address_space_limit() -> Option<u64> {
    None
}

/// Returns a duplicate of the handle of standard output.
pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// Standard output. A console gets text, whatever its code page, and anything else gets the bytes
/// as they are.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut console = io::stdout().lock();
        if !console.is_terminal() {
            return winapi_util::HandleRef::stdout().as_file().write(bytes);
        }
        console.write_all(String::from_utf8_lossy(bytes).as_bytes())?;
        console.flush().map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns on ANSI colours in the console on standard output. Returns false if it does not support
/// them.
pub fn enable_colour() -> bool {
    // The terminals of Git Bash and Cygwin are not consoles, and support ANSI colours already.
    Console::stdout()
        .map_or(true, |mut console| console.set_virtual_terminal_processing(true).is_ok())
}

/// Whether text is taken to be UTF-8. Windows arguments are always Unicode, so it is, unless
/// `LC_ALL` selects the C locale.
pub fn is_locale_utf8() -> bool {
    std::env::var_os("LC_ALL").is_none_or(|locale| locale != "C" && locale != "POSIX")
}

/// Does nothing, since on Windows a write past a size limit already returns an error.
pub fn report_file_size_limit() {}
