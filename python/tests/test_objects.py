"""Tests that an object given as a pattern, text, keyword or path is either read as what it means or refused."""

import array
import ctypes
import mmap
import pathlib
import pickle
import subprocess
import sys
import tempfile

import numpy
import pandas
import polars
import pytest
from Bio.Seq import MutableSeq, Seq
from Bio.SeqRecord import SeqRecord

import wfrgrep
from wfrgrep import Searcher

BIOPYTHON = [Seq, MutableSeq, lambda letters: SeqRecord(Seq(letters))]


class Letters:
    """Behaves like the sequence classes of other libraries."""

    def __init__(self, letters):
        self.letters = letters

    def __iter__(self):
        return iter(self.letters)

    def __len__(self):
        return len(self.letters)

    def __str__(self):
        return self.letters


class Unusual(str):
    def __len__(self):
        return len(str.encode(self))

    def encode(self, *_):
        return b"other"


def mapped(data):
    memory = mmap.mmap(-1, len(data))
    memory.write(data)
    return memory


@pytest.mark.parametrize("kind", [*BIOPYTHON, Letters, Unusual, numpy.str_])
def test_sequence_object_is_one_pattern(kind):
    assert wfrgrep.count(kind("GAATTC"), "AAAA") == 0
    searcher = Searcher([kind("GAATTC"), kind("AA")])
    assert pickle.loads(pickle.dumps(searcher)).patterns == ("GAATTC", "AA")
    assert [found.pattern for found in searcher.find_iter("GAATTC")] == [0, 1]
    for primers in [(kind("GATT"), kind("CCGG"))], (kind("GATT"), kind("CCGG")):
        assert wfrgrep.find(primers, "GATTAACCGG", amplicons=True).span() == (0, 10)
    assert [found.span() for found in wfrgrep.find_iter("ACAC", "ACACGTT ACACTGG", pam=kind("NGG"))] == [(8, 15)]


@pytest.mark.parametrize("kind", BIOPYTHON)
@pytest.mark.parametrize("options", [{}, {"no_overlap": True}, {"both_strands": True}, {"circular": True}])
def test_biopython_sequence_is_a_text_like_its_str(kind, options):
    searcher, text = Searcher("GAAT", **options), "ATTCGAATGA" * 1000
    assert list(searcher.find_iter(kind(text))) == list(searcher.find_iter(text)) != []


def test_sequence_without_residues_is_an_error():
    for unknown in Seq(None, 10), SeqRecord(None):
        with pytest.raises(ValueError):
            Searcher(unknown)
        with pytest.raises(ValueError):
            wfrgrep.count("A", unknown)


def test_biopython_is_not_imported():
    script = "import sys, wfrgrep; wfrgrep.count({'a'}, memoryview(b'a').cast('c')); sys.exit('Bio' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "kind",
    [bytearray, mapped, lambda data: memoryview(data).cast("c"), lambda data: numpy.frombuffer(data, "u1")],
)
def test_buffer_of_bytes_is_one_pattern(kind):
    assert Searcher(kind(b"ab")).patterns == Searcher([kind(b"ab")]).patterns == (b"ab",)


@pytest.mark.parametrize("kind", [tuple, set, iter, numpy.array, pandas.Series, pandas.Index, polars.Series])
def test_collection_of_letters_is_several_patterns(kind):
    assert sorted(Searcher(kind(["a", "b"])).patterns) == ["a", "b"]


def test_objects_that_would_give_other_patterns_are_refused():
    with tempfile.NamedTemporaryFile() as file:
        wrong = [file, pathlib.Path("list"), polars.DataFrame({"a": ["b"]}), numpy.array([1, 2])]
        for patterns in *wrong, ctypes.create_string_buffer(b"ab"), ctypes.create_unicode_buffer("ab"):
            with pytest.raises(TypeError):
                Searcher(patterns)
    for primers in {"GATT", "CCGG"}, [{"GATT", "CCGG"}], [{"GATT": 1, "CCGG": 2}]:
        with pytest.raises(TypeError):
            Searcher(primers, amplicons=True)
    assert Searcher({("GATT", "CCGG")}, amplicons=True).patterns == ("GATT", "CCGG")


@pytest.mark.parametrize(
    "text",
    [
        ctypes.create_string_buffer(b"..ab"),
        (ctypes.c_ubyte * 4)(*b"..ab"),
        (ctypes.c_uint16 * 1 * 2).from_buffer_copy(b"..ab"),
        memoryview(b"..ab").cast("I"),
        array.array("h", b"..ab"),
        numpy.frombuffer(b"..ab", "S1"),
        numpy.frombuffer(b"..ab", ">u2"),
        numpy.array(b"..ab"),
        Unusual("éüab"),
    ],
)
def test_offsets_count_the_bytes_of_a_buffer_and_the_characters_of_a_str(text):
    assert [found.span() for found in wfrgrep.find_iter("ab", text)] == [(2, 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (numpy.array([("ab", 1)], dtype=[("s", "U2"), ("n", "i8")]), "structured"),
        (numpy.array([(1, "ab")], dtype=[("n", "i8"), ("s", "O")])[0], "structured"),
        (numpy.array([b"xa", b"bx"]), "array of strings"),
        (numpy.array(["ab"], dtype=object), "objects"),
        (ctypes.create_unicode_buffer("ab"), "wide characters"),
        (ctypes.c_char_p(b"ab"), "pointers"),
        (ctypes.pointer(ctypes.create_string_buffer(b"ab")), "pointers"),
        (pandas.Series(["ab"]), "not Series"),
        (["ab"], "not list"),
        (pathlib.Path("ab"), "search_files"),
    ],
)
def test_object_whose_bytes_are_not_its_text_is_refused(text, message):
    with pytest.raises(TypeError, match=message):
        wfrgrep.count("ab", text)


def test_empty_array_has_no_match_and_a_transposed_one_is_refused():
    assert wfrgrep.count("a", numpy.zeros((0, 3), "i4")) == 0
    with pytest.raises(ValueError, match="contiguous"):
        wfrgrep.count("a", numpy.zeros((2, 3), "u1").T)


def test_letters_are_not_taken_for_paths():
    with pytest.raises(TypeError, match="expected a path"):
        Searcher("A").search_files(Seq("ACGT"))
