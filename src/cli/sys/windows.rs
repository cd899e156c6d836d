//! Windows.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::windows::io::AsHandle;
use std::path::PathBuf;

use winapi_util::console::Console;

/// An argument that is not valid Unicode loses its stray halves.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// The files that a FILE argument stands for. Windows' shells leave `*` and `?` to the program, and no name holds them.
pub fn expand_wildcards(argument: PathBuf) -> Vec<PathBuf> {
    let pattern = argument.to_str().filter(|text| text.contains(['*', '?']) && !text.starts_with(r"\\?\"));
    let options = glob::MatchOptions { case_sensitive: false, ..glob::MatchOptions::new() };
    // Brackets are ordinary in Windows' wildcards.
    let paths = pattern.and_then(|pattern| glob::glob_with(&pattern.replace('[', "[[]"), options).ok());
    // A directory that cannot be listed stays, so that it is reported.
    let paths = paths.into_iter().flatten().map(|path| path.unwrap_or_else(|error| error.path().to_owned()));
    Some(Vec::from_iter(paths)).filter(|paths| !paths.is_empty()).unwrap_or_else(|| vec![argument])
}

pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// Standard output. A console gets text, whatever its code page, and anything else gets the bytes as they are.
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

/// Makes the terminal on standard output understand ANSI colours. False if it cannot.
pub fn enable_colour() -> bool {
    // The terminals of Git Bash and Cygwin are no consoles, and understand them already.
    Console::stdout().map_or(true, |mut console| console.set_virtual_terminal_processing(true).is_ok())
}

/// Arguments are always Unicode here, so text is too, unless the C locale is asked for.
pub fn is_locale_utf8() -> bool {
    std::env::var_os("LC_ALL").is_none_or(|locale| locale != "C" && locale != "POSIX")
}

/// Windows has no signal for a file that grows too big.
pub fn report_file_size_limit() {}
