"""Tests the search of file objects, line numbers, and searchers that are read from files."""

import gzip
import io
import os
import pickle
import random
import tempfile
import threading
import time
import zipfile

import pytest

from wfrgrep import LineMatch, Searcher

TEXT = random.Random(0).randbytes(3_000_000).translate(b"abcdefg\n" * 32)


class Trickle:
    """A stream that has only `read`, and gives few bytes at a time."""

    def __init__(self, content, error=None):
        self.content, self.error = io.BytesIO(content), error

    def read(self, size):
        data = self.content.read(min(size, 50_001))
        if size and not data and self.error:
            raise self.error
        return data


def zipped(content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("member", content)
    return archive.getvalue()


@pytest.mark.parametrize(
    "pack", [bytes, lambda text: gzip.compress(text, 1), zipped, lambda text: text[:99_999].decode().encode("utf-16")]
)
def test_open_file_has_the_matches_of_its_path(tmp_path, pack):
    (path := tmp_path / "file").write_bytes(content := pack(TEXT))
    searcher = Searcher("abcab")
    expected = [found[1:] for found in searcher.search_files(path)]
    with open(path, "rb") as buffered, open(path, "rb", 0) as raw, tempfile.NamedTemporaryFile() as temporary:
        temporary.write(content)
        temporary.seek(0)
        files = [buffered, io.BytesIO(content), path, Trickle(content), raw, temporary]
        matches = list(searcher.search_files(files))
    assert [found[1:] for found in matches] == expected * len(files) and expected
    assert [found.path for found in matches[:: len(expected)]][:3] == [str(path), "<stream>", str(path)]


def test_file_that_decompresses_by_itself_is_read_in_order(tmp_path):
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"a needle"))
    with gzip.open(path) as file:
        assert [(found.path, found.start) for found in Searcher("needle").search_files(file)] == [(str(path), 2)]


def test_offsets_count_from_where_the_file_stood(tmp_path):
    content = b"needle\n..needle"
    (path := tmp_path / "file").write_bytes(content)
    readable, writable = os.pipe()
    os.write(writable, content)
    os.close(writable)
    for file in open(path, "rb"), io.BytesIO(content), open(readable, "rb"):  # noqa: SIM115
        with file:
            file.readline()
            assert [found.start for found in Searcher("needle").search_files(file)] == [2]


@pytest.mark.skipif(os.name != "posix", reason="elsewhere a pipe is read through its buffer")
def test_live_stream_gives_each_match_at_once_and_holds_up_nothing():
    readable, writable = os.pipe()
    with open(writable, "wb", 0) as writer, open(readable, "rb") as reader:
        writer.write(b"a needle\n")
        matches = Searcher("needle").search_files([reader, io.BytesIO(b"needle")], max_count=1)
        assert [found.start for found in matches] == [2, 0]
    deadline = time.monotonic() + 20
    while any(thread.name == "wfrgrep reader" for thread in threading.enumerate()):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_failed_read_is_an_error_after_the_matches_before_it():
    searcher = Searcher("needle")
    matches = searcher.search_files(Trickle(b"needle" + TEXT, ConnectionResetError("the server hung up")))
    assert next(matches).start == 0
    with pytest.raises(ConnectionResetError, match=r"<stream>: .*the server hung up"):
        next(matches)
    files = [Trickle(b"", EOFError("cut")), io.BytesIO(b"needle")]
    with pytest.warns(UserWarning, match="EOFError: cut"):
        assert len(list(searcher.search_files(files, on_error="warn"))) == 1


def test_file_that_gives_no_bytes_is_refused(tmp_path):
    (path := tmp_path / "file").write_text("needle")
    with open(path) as text, pytest.raises(TypeError, match="'rb'"):
        Searcher("needle").search_files(text)
    with open(path, "rb") as file, pytest.raises(ValueError, match="pre runs a program on a path"):
        Searcher("needle").search_files(file, pre="cat")
    with pytest.raises(ValueError, match="closed file"):
        Searcher("needle").search_files(file)


def test_matches_have_their_lines():
    expected, start = [], 0
    for number, line in enumerate(TEXT.decode().split("\n"), 1):
        expected += [(start + at, number, line) for at in range(len(line)) if line.startswith("aba", at)]
        start += len(line) + 1
        if start > 200_000:
            break
    matches = list(Searcher("aba").search_files(io.BytesIO(TEXT[:start]), line_number=True))
    assert [(found.start, found.line_number, found.line) for found in matches] == expected
    [found] = Searcher("b").search_files(io.BytesIO(b"\n\xff\xc3\xa9b\r\n"), line_number=True)
    assert found == LineMatch("<stream>", "", "", 4, 5, 0, "+", 0, 2, "\\xfféb\r")
    with pytest.raises(ValueError, match="both_strands cannot be used with line_number"):
        Searcher("ACGT", both_strands=True).search_files([], line_number=True)


@pytest.mark.parametrize(
    ("content", "options", "patterns", "names"),
    [
        ("spam\r\n\r\ncafé\r\nspam\r\n".encode("utf-16"), {}, ("spam", "café"), ("spam", "café")),
        (gzip.compress(b"spam\n\xff\n"), {}, ("spam", b"\xff"), ("spam", "\\xff")),
        (b"id,word\n7,spam\n", {"pattern_column": "word", "name_column": 1}, ("spam",), ("7",)),
        (b">EcoRI site\nGAA\nTTC\n", {"both_strands": True}, ("GAATTC",), ("EcoRI",)),
        (b"name,sequence\ng1,ACGTACGTTTACGTACGTAA\n", {"pam": "NGG"}, ("ACGTACGTTTACGTACGTAA",), ("g1",)),
        (b"mz = 4D 5A\n50 [1-2] 45\n", {"hex": True}, ("mz", "50 [1-2] 45"), ("mz", "50 [1-2] 45")),
        (b">p\nACGTAC\n>q\nTTGACA\n" * 2, {"amplicons": True}, ("ACGTAC", "TTGACA") * 2, ("p",)),
    ],
)
def test_list_is_read_as_the_command_reads_it(tmp_path, content, options, patterns, names):
    (path := tmp_path / "list").write_bytes(content)
    searchers = [Searcher.from_file(path, **options), Searcher.from_file(io.BytesIO(content), **options)]
    path.unlink()
    for searcher in *searchers, pickle.loads(pickle.dumps(searchers[0])):
        assert (searcher.patterns, searcher.names) == (patterns, names)


def test_pattern_of_a_match_is_an_index_into_the_names():
    searcher = Searcher.from_file(io.BytesIO(b">a\nAAC\n>a\nAAC\n>b\nGGT\n"), forward=True)
    assert [searcher.names[found.pattern] for found in searcher.find_iter("ggtaac")] == ["b", "a"]
    assert Searcher(["x", b"y", "x"]).names == ("x", "y", "x")


def test_bad_list_is_an_error_or_a_warning_that_names_its_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        Searcher.from_file(path := tmp_path / "list")
    path.write_bytes(gzip.compress(TEXT[:9999])[:-99])
    with pytest.raises(OSError, match="list: gzip data is cut short"):
        Searcher.from_file(path)
    path.write_text("4D\n5Z\n")
    with pytest.raises(ValueError, match="list: line 2: bad hex"):
        Searcher.from_file(path, hex=True)
    path.write_text(">EcoRI\nGAATTCGAATTCGAATTC\n")
    with pytest.warns(UserWarning, match="list: it holds sequences.*forward=True"):
        searcher = Searcher.from_file(path)
    with pytest.raises(ValueError, match="as sequences, the list has other patterns"):
        searcher.search_files([], format="fasta")
