"""Compares searches of files with the command that is in the same wheel."""

import gzip
import json
import os
import random
import shutil
import subprocess
import sysconfig
import tarfile
import zipfile

import pytest

from wfrgrep import FileMatch, Searcher

COMMAND = shutil.which("wfrgrep", path=sysconfig.get_path("scripts"))


@pytest.fixture
def paths(tmp_path):
    rng = random.Random(0)
    lines = ["".join(rng.choices("ACGTacgt", k=60)) for _ in range(300)]
    fasta = "\n".join([">one note", *lines[:100], ">two", *lines[100:], ""]).encode()
    (tmp_path / "plain.fa").write_bytes(fasta)
    (tmp_path / "packed.fa.gz").write_bytes(gzip.compress(fasta))
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("in/side.fa", fasta)
    return [str(tmp_path / name) for name in ("plain.fa", "packed.fa.gz", "all.zip")]


@pytest.mark.parametrize(
    ("pattern", "matching", "reading", "flags"),
    [
        ("GAT", {}, {}, ""),
        ("GAT", {}, {"raw": True}, "--raw"),
        ("GAT", {"no_overlap": True}, {"max_count": 2, "archives": True}, "--no-overlap -m2 --archives"),
        ("GAT", {}, {"skip": 1000, "length": 9000}, "--skip 1000 --length 9000"),
        ("47 41 [1-3] 54 54", {"hex": True}, {}, "--hex"),
        ("GATTRC", {}, {"format": "fasta", "threads": 3}, "--fasta"),
        ("GATTACAGG", {"both_strands": True, "edits": 1}, {}, "--both-strands --edits 1"),
    ],
)
def test_rows_are_the_commands(paths, pattern, matching, reading, flags):
    def expected(row):
        member = "".join(f"{{{name}}}" for name in row.get("members", []))
        record = "" if "start" in row else row.get("id", "")
        place = row["path"], member, record, row["offset"], row["offset"] + row["length"]
        return FileMatch(*place, 0, row.get("strand", "+"), row.get("edits", 0))

    output = subprocess.check_output([COMMAND, "--json", *flags.split(), pattern, *paths])
    rows = [expected(json.loads(line)) for line in output.splitlines()]
    assert list(Searcher(pattern, **matching).search_files(paths, **reading)) == rows


def test_member_is_written_as_the_command_writes_it(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("é\t\n\x1b[0m\x7f.txt", "needle")
    [found] = Searcher("needle").search_files(path)
    assert found.member == r"{é\t\n\x1b[0m\x7f.txt}"
    assert subprocess.check_output([COMMAND, "-H", "needle", path]).decode() == f"{path}{found.member}:0\n"


def test_command_is_native():
    with open(COMMAND, "rb") as program:
        assert program.read(2) != b"#!"


def test_fault_comes_after_the_matches_before_it(tmp_path):
    good, cut, searcher = tmp_path / "good", tmp_path / "cut.gz", Searcher("needle")
    good.write_text("needle")
    cut.write_bytes(gzip.compress(b"a needle" + random.Random(0).randbytes(99_000))[:-999])
    matches = searcher.search_files([good, cut, good])
    assert [next(matches).start, next(matches).start] == [0, 2]
    with pytest.raises(OSError, match=r"cut\.gz: gzip data is cut short"):
        next(matches)
    errors = []
    assert len(list(searcher.search_files([tmp_path / "gone", tmp_path, good], on_error=errors.append))) == 1
    assert [type(error) for error in errors] == [FileNotFoundError, IsADirectoryError]
    assert errors[0].filename == str(tmp_path / "gone")
    assert [found.path for found in searcher.search_files(tmp_path, recursive=True, exclude="*.gz")] == [str(good)]


def test_doubtful_file_is_a_warning(tmp_path):
    (tmp_path / "member").write_text("needle")
    with tarfile.open(tmp_path / "whole.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(tmp_path / "member", "member")
    (tmp_path / "open.tar").write_bytes((tmp_path / "whole.tar").read_bytes()[:1024])
    with pytest.warns(UserWarning, match=r"open\.tar"):
        assert [found.member for found in Searcher("needle").search_files(tmp_path / "open.tar")] == ["{member}"]


def test_closed_file_is_a_warning_in_a_tree_and_an_error_if_it_is_named(tmp_path):
    (tmp_path / "a.pdf").write_bytes(b"%PDF-1.4\n")
    (tmp_path / "b.txt").write_text("needle")
    with pytest.warns(UserWarning, match=r"a\.pdf: it is PDF"):
        assert len(list(Searcher("needle").search_files(tmp_path, recursive=True))) == 1
    with pytest.raises(OSError, match=r"a\.pdf: it is PDF"):
        list(Searcher("needle").search_files(tmp_path / "a.pdf"))


@pytest.mark.skipif(os.name != "posix", reason="the preprocessor is a shell script")
def test_preprocessor_replaces_the_files_that_its_glob_matches(tmp_path):
    (script := tmp_path / "convert").write_text("#!/bin/sh\necho a needle\n")
    script.chmod(0o755)
    (pdf := tmp_path / "a.pdf").write_bytes(b"%PDF-1.4\n")
    (text := tmp_path / "b.txt").write_text("needle")
    matches = Searcher("needle").search_files([pdf, text], pre=script, pre_glob="*.pdf")
    assert [found.start for found in matches] == [2, 0]
