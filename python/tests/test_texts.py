"""Compares searches of texts in memory with naive searches."""

import array
import io
import mmap
import pickle
import random
import re
from concurrent.futures import ThreadPoolExecutor

import numpy
import pandas
import polars
import pyarrow
import pytest

import wfrgrep
from wfrgrep import Match, Searcher


def spans(matches):
    return [(found.start, found.end) for found in matches]


def naive(patterns, text):
    starts = ((start, index) for start in range(len(text)) for index in range(len(patterns)))
    found = ((start, index) for start, index in starts if text.startswith(patterns[index], start))
    return [Match(start, start + len(patterns[index]), index, "+", 0) for start, index in found]


@pytest.mark.parametrize("seed", range(40))
def test_every_method_agrees_with_a_naive_search(seed):
    rng = random.Random(seed)
    letters = rng.choice(["ab", "aab\n", "aé€😀", "aaaaaaaaaé"])
    text = "".join(rng.choices(letters, k=rng.choice([0, 50, 5000, 70_000])))
    patterns = ["".join(rng.choices(letters, k=rng.randint(1, 4))) for _ in range(rng.randint(1, 5))]
    if seed % 2:
        text, patterns = text.encode(), [pattern.encode() for pattern in patterns]
    searcher, expected = Searcher(patterns), naive(patterns, text)
    assert list(searcher.find_iter(text)) == expected
    assert (searcher.count(text), searcher.is_match(text)) == (len(expected), bool(expected))
    assert searcher.find(text) == next(iter(expected), None)
    columns = searcher.find_all(text)
    assert list(map(Match, *columns.values())) == expected


@pytest.mark.parametrize("size", [30, 400_000])
def test_words_and_matches_that_do_not_overlap_agree_with_re(size):
    text = "".join(random.Random(size).choices("aé ", k=size))
    for options, regex in ({"no_overlap": True}, "aéa"), ({"word_regexp": True}, r"\baéa\b"):
        expected = [found.span() for found in re.finditer(regex, text)]
        assert spans(wfrgrep.find_iter("aéa", text, **options)) == expected
        assert wfrgrep.count("aéa", text, **options) == len(expected)


@pytest.mark.parametrize("size", [30, 400_000])
def test_circle_has_the_matches_of_its_text_with_the_start_repeated(size):
    text = "CA" + "".join(random.Random(size).choices("ACé", k=size)) + "AC"
    searcher, expected = Searcher("ACCA", circular=True), naive(["ACCA"], text + text[:3])
    assert list(searcher.find_iter(text)) == expected and expected[-1].end == len(text) + 2
    assert (searcher.count(text), searcher.find(text)) == (len(expected), expected[0])


def test_columns_of_numbers_are_sequences_and_buffers():
    starts = wfrgrep.find_all("a", "a.a.a")["start"]
    assert (len(starts), starts[1], starts[-1], list(starts[::-2]), starts.tolist()) == (3, 2, 4, [4, 0], [0, 2, 4])
    assert (2 in starts, starts.count(2), starts.index(4), list(reversed(starts))) == (True, 1, 2, [4, 2, 0])
    assert pickle.loads(pickle.dumps(starts)) == starts != starts[1:]
    assert memoryview(starts).tolist() == numpy.asarray(starts).tolist() == polars.Series(starts).to_list() == [0, 2, 4]
    assert pyarrow.array(starts, pyarrow.int32()) == pyarrow.array([0, 2, 4], pyarrow.int32())
    with pytest.raises(IndexError):
        starts[-4]
    # Results without matches share their empty columns, which must therefore not be able to change.
    wfrgrep.find_all("a", "")["strand"].append("+")
    assert polars.DataFrame(wfrgrep.find_all("a", "")).shape == (0, 5)


def test_any_contiguous_buffer_is_a_text(tmp_path):
    data, searcher = b"..needle", Searcher(b"needle")
    texts = [bytearray(data), memoryview(data), array.array("I", data), numpy.frombuffer(data, "u2").reshape(2, 2)]
    assert [searcher.find(text).start for text in texts] == [2] * 4
    assert searcher.count(bytearray()) == 0
    with pytest.raises(ValueError, match="contiguous"):
        searcher.count(memoryview(data)[::2])
    for wrong in None, tmp_path, numpy.array(["needle"]):
        with pytest.raises(TypeError):
            searcher.count(wrong)


@pytest.mark.parametrize("options", [{}, {"no_overlap": True}])
def test_buffer_is_held_only_while_it_is_searched(options):
    with mmap.mmap(-1, 50_000_000) as zeros:
        searcher = Searcher(b"\0", **options)
        assert searcher.find(zeros).start == 0
        matches = searcher.find_iter(zeros)
        next(matches)
        with pytest.raises(BufferError):
            zeros.close()
        del matches


@pytest.mark.parametrize(
    ("patterns", "options", "text", "expected"),
    [
        ("ПРИВЕТ", {"ignore_case": True}, "— привет", [(2, 8, 0, "+", 0)]),
        ("Müller", {"edits": 1}, "Ümlaut Mller", [(7, 12, 0, "+", 1)]),
        ("Müller", {"edits": 1, "max_gaps": 0}, "Mller Muller", [(6, 12, 0, "+", 1)]),
        ("abcd", {"mismatches": 1, "exact_end": 1}, "abcx xbcd", [(5, 9, 0, "+", 1)]),
        (
            ["41", "4D 5A [1-4] 50", "41"],
            {"hex": True},
            b"MZ.PA",
            [(0, 4, 1, "+", 0), (4, 5, 0, "+", 0), (4, 5, 2, "+", 0)],
        ),
        ("né", {"encoding": "utf-16le"}, b".n\0\xe9\0", [(1, 5, 0, "+", 0)]),
        ("abcd", {"edits": 0, "max_gaps": 0, "exact_end": 1}, "abcx abcd", [(5, 9, 0, "+", 0)]),
        ("abcd", {"kmers": 3}, ".bcd", [(1, 4, 0, "+", 0)]),
        ("GAATTC", {"both_strands": True}, "cGAATTC", [(1, 7, 0, "+", 0)]),
        ("GARTTA", {"both_strands": True}, "cGARTTA", [(1, 7, 0, "+", 0)]),
        ("RRYY", {"forward": True}, "cAGCT", [(1, 5, 0, "+", 0)]),
        ("5'-GAR TTA-3'", {"both_strands": True}, "cctaactc", [(2, 8, 0, "-", 0)]),
        ("GARTTA", {"both_strands": True, "case_sensitive": True}, "cctaactc", []),
        ("GATTACA", {"pam": ["NGG", "NAG"]}, "GATTACATCC GATTACATAG", [(11, 21, 0, "+", 0)]),
        ("GATTACA", {"circular": True}, "ACA \n>GATT", [(6, 13, 0, "+", 0)]),
        (
            [("AAAA", "CCCC"), ("GATTACA", "CCGGTTA")],
            {"amplicons": True, "mismatches": 1, "product_size": (20, 30)},
            "GATTACACCTAACCGGAATAACCGC",
            [(0, 25, 1, "+", 1)],
        ),
    ],
)
def test_keywords_mean_what_the_flags_do_and_survive_pickling(patterns, options, text, expected):
    searcher, expected = Searcher(patterns, **options), [Match(*fields) for fields in expected]
    assert list(searcher.find_iter(text)) == expected
    assert list(pickle.loads(pickle.dumps(searcher)).find_iter(text)) == pickle.loads(pickle.dumps(expected))


def test_columns_make_a_table():
    table = pandas.DataFrame(wfrgrep.find_all("GGA", "GGATCC", both_strands=True))
    assert table.values.tolist() == [[0, 3, 0, "+", 0], [3, 6, 0, "-", 0]]
    assert list(table) == ["start", "end", "pattern", "strand", "edits"] and table.start.dtype == "int64"
    assert len(pandas.DataFrame(wfrgrep.find_all("x", ""))) == 0
    assert pyarrow.table(wfrgrep.find_all("a", "banana"))["start"].to_pylist() == [1, 3, 5]
    assert pyarrow.table(wfrgrep.find_all("x", ""))["start"].type == "int64"


def test_whole_fasta_file_is_not_taken_for_residues():
    with pytest.raises(ValueError, match="bare residues"):
        wfrgrep.count("GATC", ">r\nGA\nTC\n", both_strands=True)


def test_unpickling_compiles_once():
    stored = pickle.dumps(Searcher(["one", b"two"], edits=1))
    with ThreadPoolExecutor(4) as pool:
        assert len(set(map(id, list(pool.map(pickle.loads, [stored] * 8))))) == 1
    assert repr(pickle.loads(stored)) == "Searcher(['one', b'two'], edits=1)"


@pytest.mark.parametrize(
    ("patterns", "options", "kind", "message"),
    [
        (["a", ""], {}, ValueError, "pattern 1 is empty"),
        ({"name": "a"}, {}, TypeError, "mapping.values"),
        (pandas.DataFrame({"sequence": ["a"]}), {}, TypeError, "the patterns themselves"),
        (io.StringIO("a\n"), {}, TypeError, "splitlines"),
        ("abc", {"max_gaps": 1}, ValueError, "^max_gaps needs edits: "),
        ("abc", {"max_gaps": 1, "edits": None}, ValueError, "^max_gaps needs edits: "),
        ("abc", {"exact_end": 1}, ValueError, "^exact_end needs mismatches or edits: "),
        ("ACG", {"circular": True, "word_regexp": True}, ValueError, "^circular cannot be used with word_regexp: "),
        ("ACG", {"product_size": 9}, ValueError, "^product_size needs amplicons: "),
        ("abc", {"ignore_case": "false"}, TypeError, "True or False"),
        (["a", None], {}, TypeError, "pattern 1 is NoneType"),
        ("abc", {"edits": 3}, ValueError, "pattern abc: only 3"),
        ("abc", {"edits": -1}, ValueError, "edits: -1 is negative"),
        ("abc", {"edits": 1.5}, TypeError, "edits"),
        ("abc", {"edits": 1, "mismatches": 1}, ValueError, "^mismatches cannot be used with edits: "),
        ("abc", {"mismatch": 1}, TypeError, "did you mean 'mismatches'"),
        ("abc", {"format": "fasta"}, TypeError, "give it to search_files"),
        ("4D [2-] 50", {"hex": True}, ValueError, "column 4"),
        ("HELP", {"both_strands": True}, ValueError, "not a nucleotide code"),
        (["ACGT"], {"amplicons": True}, ValueError, "no reverse primer"),
    ],
)
def test_faults_name_their_cause(patterns, options, kind, message):
    with pytest.raises(kind, match=message):
        Searcher(patterns, **options)


def test_slip_in_a_pattern_is_a_warning():
    with pytest.warns(UserWarning, match="no residue"):
        Searcher("ACG!T", forward=True)
