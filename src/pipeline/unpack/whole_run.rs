//! The checks that concern all the inputs of a run together.

use std::io;

use crate::input::tree::Tree;
use crate::input::{Budget, Content, Fault, GzipFields, Input, Layers, Opener, Source, Unpacking};
use crate::pipeline::schedule::Threads;
use crate::pipeline::settings::ReadSettings;
use crate::sys;

/// The file descriptors that one thread usually needs: an input, a temporary copy of a nested
/// archive, and one for a task that it runs meanwhile.
const DESCRIPTORS_PER_THREAD: usize = 3;
/// The descriptors that are left for walking directories and for the caller's output.
const RESERVED_DESCRIPTORS: usize = 4;

/// Returns `wanted`, or fewer threads if there are too few free file descriptors for them all to
/// have files open.
pub fn affordable_threads(wanted: &Threads) -> Threads {
    let Some(free) = sys::count_scarce_descriptors() else { return wanted.clone() };
    let affordable = (free.saturating_sub(RESERVED_DESCRIPTORS) / DESCRIPTORS_PER_THREAD).max(1);
    let count = match wanted {
        Threads::Count(count) => *count,
        Threads::Pool(pool) => pool.current_num_threads(),
        Threads::Usual if rayon::current_thread_index().is_some() => rayon::current_num_threads(),
        Threads::Usual => std::thread::available_parallelism().map_or(usize::MAX, usize::from),
    };
    if count <= affordable { wanted.clone() } else { Threads::Count(affordable) }
}

/// After a run, returns the error to report if the globs left no file to search, and the source
/// that it is about.
pub fn empty_selection(settings: &ReadSettings) -> Option<(Source, io::Error)> {
    let selection = &settings.tree.selection;
    let first_input = selection.emptied_input().filter(|_| !settings.watch.token.is_cancelled())?;
    // When globs are applied to members, no archive has been skipped.
    let archive = if settings.by_member { None } else { first_skipped_archive(settings) };
    let source = Source::new(archive.as_ref().map_or(first_input, Input::name));
    Some((source, Fault::NoFileSelected { is_archive: archive.is_some() }.into()))
}

/// Walks the run's directories again, to find an archive whose members the globs were not applied
/// to. The run itself doesn't open the files that it skips, since that would slow every search with
/// globs.
fn first_skipped_archive(settings: &ReadSettings) -> Option<Input> {
    let tree = Tree { selection: Default::default(), ..settings.tree.clone() };
    let files = settings
        .tree
        .selection
        .directories()
        .into_iter()
        .flat_map(|directory| tree.expand(directory, true));
    files
        .flatten()
        .take_while(|_| settings.watch.check().is_ok())
        .find(|file| is_archive(file, settings))
}

/// Whether `file` is an archive, compressed or not.
fn is_archive(file: &Input, settings: &ReadSettings) -> bool {
    let Ok(stream) = file.stream(&settings.outputs, Default::default(), None) else { return false };
    let layers = Layers::new(stream, Budget::new(None, 0), GzipFields::None);
    let opener = Opener { unpacking: Unpacking::Everything, ..Opener::default() };
    matches!(opener.decompress(layers, &[], false, |_| false).1, Ok((Content::Archive(_), _)))
}
