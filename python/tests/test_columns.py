"""Compares the search of each kind of column with a loop over `find_iter`."""

import random

import numpy
import pandas
import polars
import pyarrow
import pytest
from Bio.Seq import Seq

from wfrgrep import Searcher

WORDS = ["aab", "aéa", "ba"]
BASES = ["AACT", "TAACA"]
SEARCHES = [
    (WORDS, {}),
    (WORDS, {"word_regexp": True}),
    (WORDS, {"no_overlap": True, "ignore_case": True}),
    (WORDS, {"mismatches": 1, "ignore_case": True}),
    (WORDS, {"edits": 1}),
    (WORDS, {"edits": 1, "word_regexp": True, "ignore_case": True}),
    (["aabab"], {"kmers": 3}),
    (["61 [0-2] 62"], {"hex": True}),
    (BASES, {"both_strands": True, "edits": 1}),
    (BASES, {"circular": True, "both_strands": True}),
    (BASES, {"pam": "NG", "mismatches": 1}),
    (["^AAC", "T.{0,2}A$"], {"both_strands": True}),
    ([("AAC", "TAA")], {"amplicons": True, "product_size": 30}),
]


class Foreign:
    """A column of a library that only has Arrow's PyCapsule interface in common with the others."""

    def __init__(self, rows):
        self.chunks = pyarrow.chunked_array([rows[:3], rows[3:]], pyarrow.array(rows).type)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.chunks.__arrow_c_stream__(requested_schema)


def columns_of(rng, rows, is_str):
    """Yields the same rows in each kind of column."""
    filler, cut = [rows[0]] * rng.randrange(11), rng.randrange(len(rows))
    yield from (rows, tuple(rows), iter(rows), Foreign(rows), numpy.array(rows, object))
    for name in ("string", "large_string", "string_view") if is_str else ("binary", "large_binary", "binary_view"):
        sliced = pyarrow.array(filler + rows + filler, name)[len(filler) : len(filler) + len(rows)]
        yield from (sliced, pyarrow.chunked_array([sliced[:cut], sliced[:0], sliced[cut:]]))
    encoded = pyarrow.array(filler + rows, "string" if is_str else "binary").dictionary_encode()[len(filler) :]
    yield from (encoded, encoded.cast(pyarrow.dictionary("int64", encoded.type.value_type)))
    yield from (pandas.Series(rows, dtype=dtype) for dtype in (object, "category", None))
    yield from (pandas.Index(rows), pandas.Series(pandas.arrays.ArrowExtensionArray(encoded)))
    series = polars.Series(filler + rows, dtype=polars.String if is_str else polars.Binary)[len(filler) :]
    yield from (series, polars.concat([series[:cut], series[cut:]], rechunk=False), series.reverse().reverse())
    yield polars.Series(rows, dtype=polars.Object)
    if is_str:
        yield from (pandas.Series(rows, dtype=dtype) for dtype in ("string[python]", "string[pyarrow]"))
        yield from (series.cast(polars.Categorical), series.cast(polars.Enum(sorted(set(rows) - {None}))))


def as_list(result):
    return pyarrow.chunked_array([pyarrow.array(result)]).to_pylist() if not isinstance(result, list) else result


def check(searcher, rows, column_makers):
    matches = [list(searcher.find_iter(row or b"")) for row in rows]
    expected = [
        (row, found.start, found.end, found.pattern, found.strand, found.edits)
        for row, own in enumerate(matches)
        for found in own
    ]
    for first, second, third in zip(column_makers(), column_makers(), column_makers(), strict=True):
        assert as_list(searcher.contains(first)) == [bool(own) for own in matches]
        assert as_list(searcher.count_each(second)) == [len(own) for own in matches]
        assert list(zip(*searcher.find_in_rows(third).values(), strict=True)) == expected
    return len(expected)


@pytest.mark.parametrize("is_str", [True, False])
@pytest.mark.parametrize("seed", range(2 * len(SEARCHES)))
def test_every_kind_of_column_agrees_with_a_loop_over_its_rows(seed, is_str):
    rng, (patterns, options) = random.Random(seed), SEARCHES[seed // 2]
    letters = "AACTTG" if "AAC" in str(patterns) else ["a", "a", "b", "ab", "é", "É", " ", "😀"]
    texts = ["".join(rng.choices(letters, k=rng.randrange(rng.choice([4, 14, 90])))) for _ in range(60)]
    texts = [*texts, None] if is_str else [*(text.encode() for text in texts), None]
    # With many rows for each text, a dictionary's values are searched in place of its rows.
    rows = rng.choices(texts, k=300 if seed % 2 else 80)
    assert check(Searcher(patterns, **options), rows, lambda: columns_of(random.Random(seed), rows, is_str))


def test_big_column_with_some_long_rows_agrees_with_a_loop():
    rng = random.Random(0)
    text = "".join(rng.choices("abé c", k=600_000))
    starts = [rng.randrange(len(text)) for _ in range(30_000)]
    rows = [text[start : start + rng.randrange(40)] if start % 50 else None for start in starts]
    rows[777], rows[20_000] = text, text[:9000]
    searcher = Searcher(["aéb", "cab"])
    assert check(searcher, rows, lambda: [rows, polars.Series(rows), pyarrow.array(rows)]) > 10_000
    assert searcher.count_each(rows, threads=1) == searcher.count_each(rows, threads=5)


def test_result_is_of_the_kind_that_was_given():
    searcher, rows = Searcher("a"), ["aa", None, "b"]
    series = pandas.Series(rows, index=[7, 7, 1], name="text")
    for method, values in (searcher.contains, [True, False, False]), (searcher.count_each, [2, 0, 0]):
        assert method(rows) == values and type(method(rows)[0]) is type(values[0])
        pandas.testing.assert_series_equal(method(series), pandas.Series(values, series.index, name="text"))
        assert method(polars.Series("text", rows)).equals(
            polars.Series("text", values), check_dtypes=True, check_names=True
        )
        assert method(pyarrow.array(rows)) == pyarrow.array(values)
        assert method(pyarrow.chunked_array([rows])) == pyarrow.chunked_array([values])
        assert method(numpy.array(["aa", "", "b"])).tolist() == method(Foreign(rows)).tolist() == values
        result = method(series)
        result.iloc[2] = values[0]
        assert list(result) == [*values[:2], values[0]]
    assert list(searcher.find_in_rows(rows)) == ["row", "start", "end", "pattern", "strand", "edits"]
    for table in pandas.DataFrame, polars.DataFrame, pyarrow.table:
        assert table(searcher.find_in_rows(series)).shape == (2, 6)
        assert table(searcher.find_in_rows([])).shape == (0, 6)


def test_empty_column_and_column_of_nulls_have_no_match():
    searcher = Searcher("a")
    for make in list, polars.Series, pyarrow.array, lambda rows: pandas.Series(rows, dtype=object):
        assert as_list(searcher.contains(make([]))) == as_list(searcher.count_each(make([]))) == []
        assert as_list(searcher.contains(make([None, None]))) == [False, False]
    assert searcher.contains(pyarrow.chunked_array([], "string")).type == pyarrow.bool_()
    assert searcher.contains([float("nan"), pandas.NA, pandas.NaT, "nan"]) == [False, False, False, True]


def test_null_has_no_match_even_if_it_has_bytes():
    _, offsets, values = pyarrow.array(["ab", "ab", "ab"]).buffers()
    column = pyarrow.Array.from_buffers(pyarrow.string(), 3, [pyarrow.py_buffer(b"\5"), offsets, values])
    assert Searcher("ab").count_each(column).to_pylist() == [1, 0, 1]


def test_offsets_count_characters_only_in_the_rows_that_are_str():
    rows = ["éA", "éA".encode(), bytearray("éA".encode()), Seq("CCCA"), numpy.str_("ééA")]
    assert list(Searcher("A").find_in_rows(rows)["start"]) == [1, 2, 2, 3, 2]
    fixed = pyarrow.array([b"xA", None, b"AA", b"Ax"], pyarrow.binary(2))[1:]
    assert Searcher("A").count_each(fixed).to_pylist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("column", "named"),
    [
        (["a", 1], "int, as in row 1"),
        ([["a"]], "list, as in row 0"),
        ([numpy.int8(97)], "int8, as in row 0"),
        (pandas.Series([1.5]), "float64"),
        (pandas.Series([1], dtype="Int32"), "Int32"),
        (pandas.Series([1], dtype="category"), "int"),
        (pandas.Series(pandas.period_range("2020", periods=2, freq="D")), "Period"),
        (polars.Series([1]), "int64"),
        (polars.Series([["a"]]), "list"),
        (pyarrow.array([1]).dictionary_encode(), "int64"),
        (pyarrow.chunked_array([[True]]), "bool"),
        (numpy.arange(3, dtype="uint8"), "uint8"),
        (numpy.array([["a"]]), "one dimension"),
        (pandas.DataFrame({"a": ["a"]}), "DataFrame"),
        (polars.DataFrame({"a": ["a"]}), "DataFrame"),
        (pyarrow.table({"a": ["a"]}), "Table"),
        (polars.col("a"), "Expr"),
        ("text", "str; for one text"),
        (b"text", "bytes; for one text"),
        ({"a"}, "set"),
        ({"a": "b"}, "dict"),
        (None, "NoneType"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_column_that_is_not_text_is_refused_by_name(column, named):
    with pytest.raises(TypeError, match=named):
        Searcher("a").contains(column)


def test_column_is_refused_where_its_rows_would_be():
    wide = Searcher("a", encoding="utf-16le")
    assert wide.contains([b"a\0", b"a", b"\0"]) == [True, False, False]
    for make in list, polars.Series:
        with pytest.raises(ValueError, match="can't be a str"):
            wide.contains(make(["a"]))
        with pytest.raises(ValueError, match="row 1 starts with a FASTA or FASTQ header"):
            Searcher("GATC", both_strands=True).contains(make(["GATC", ">r\nGA\nTC"]))


def test_malformed_arrow_array_is_an_error():
    keys = pyarrow.DictionaryArray.from_arrays(pyarrow.array([0, 5]), pyarrow.array(["a"]), safe=False)
    with pytest.raises(ValueError, match="row 1 lies outside"):
        Searcher("a").contains(keys)


def test_arrow_buffers_are_released():
    before = pyarrow.total_allocated_bytes()
    column = pyarrow.chunked_array([["a" * 1000] * 100] * 2)
    assert all(Searcher("a").contains(column).to_pylist()) and all(Searcher("a").contains(column.chunk(0)).to_pylist())
    del column
    assert pyarrow.total_allocated_bytes() <= before
