use std::fs::File;

use super::*;

const LEN: u64 = 1 << 20;

/// Output whose first write, in the middle of the first block, cuts the file.
struct Saboteur {
    file: File,
    len: u64,
    out: Capture,
}

impl Write for Saboteur {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.set_len(self.len)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn file_cut_under_the_search_is_searched_once_to_its_new_end_and_its_zeros_never_match() {
    // The last two leave every page in place, so they raise no signal.
    for len in [0, 1000, 12_300, 512 << 10, LEN - 1000, LEN - 1] {
        for route in [Route::Map, Route::Read] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, "a".repeat(LEN as usize)).unwrap();
            let setup =
                Setup { block_len: 1 << 16, threads: 1, route: Some(route), ..Setup::random(&mut Rng::with_seed(0)) };
            let Config { job, style, .. } =
                setup.config(&pattern_flags(&["a", "\0", "long enough to leave a seam"].map(String::from)));
            let (out, messages) = (Capture::default(), Capture::default());
            let saboteur = Saboteur { file: file.reopen().unwrap(), len, out: out.clone() };
            let printer =
                Printer::new(style, Box::new(saboteur), false, Box::new(messages.clone()), Progress::default());

            let outcome =
                crate::scan::run(&job, [Input::Path(file.path().into())].into_iter(), Watch::default(), printer);
            assert!(outcome.has_failed && messages.text().contains("file shrank"), "{route:?}, cut to {len}");
            let expected: String = (0..outcome.count).map(|offset| format!("{offset}:a\n")).collect();
            assert!(outcome.count >= len && out.text() == expected, "{route:?}, cut to {len}");
        }
    }
}
