//! Fuzzes archives and compressed files. The search must end on any bytes, and its results must not
//! depend on the block size.
#![no_main]

use wfrgrep_fuzz::{file, run};

const TAR_BLOCK: usize = 512;
const CHECKSUM: std::ops::Range<usize> = 148..156;

/// Gives each tar header its right checksum, which a fuzzer would take long to find.
fn fix_tar_checksums(bytes: &mut [u8]) {
    for header in
        bytes.chunks_exact_mut(TAR_BLOCK).filter(|block| block[257..].starts_with(b"ustar"))
    {
        header[CHECKSUM].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    fix_tar_checksums(&mut bytes);
    let path = file("archive", &bytes);
    // `--length` keeps the search short if a sparse member claims to have terabytes.
    let flags = "--archives --length 64K -c an";
    let large = run(flags, &path, 1 << 16);
    let small = run(flags, &path, 777);
    // The block size decides how far a decoder reads past the range, so only one of the runs may
    // reach a corrupt part there.
    assert!(large == small || large.1 == 2 || small.1 == 2);
});
