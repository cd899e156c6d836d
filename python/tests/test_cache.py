"""Tests the cache of searchers behind the module's functions."""

import gc
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import wfrgrep
from wfrgrep._cache import searcher_for


@pytest.mark.parametrize("patterns", ["ACGT", b"ACGT", ["AC", "GT"], (b"AC", b"GT")])
@pytest.mark.parametrize("options", [{}, {"ignore_case": True}, {"mismatches": 1}, {"pam": ["NGG"]}])
def test_equal_arguments_are_compiled_once(patterns, options):
    assert searcher_for(patterns, dict(options)) is searcher_for(patterns, dict(options))


def test_changed_patterns_and_options_are_compiled_again():
    buffer, words, nested, encodings = bytearray(b"a"), ["a"], [bytearray(b"a")], ["utf-8"]

    def counts():
        by_patterns = [wfrgrep.count(patterns, b"abb") for patterns in (buffer, words, nested)]
        return [*by_patterns, wfrgrep.count("b", b"abb", encoding=encodings)]

    assert counts() == [1, 1, 1, 2]
    buffer[:], words[0], nested[0][:], encodings[0] = b"b", "b", b"b", "utf-16le"
    assert counts() == [2, 2, 2, 0]


def test_options_are_told_apart_by_name_value_and_type():
    assert [wfrgrep.count("abc", "ABC abd", ignore_case=flag) for flag in (False, True)] == [0, 1]
    assert wfrgrep.count("abc", "ABC abd", word_regexp=True) == 0
    assert wfrgrep.count("abc", "ABC abd", mismatches=1) == 1
    with pytest.raises(TypeError, match="mismatches"):
        wfrgrep.count("abc", "ABC abd", mismatches=1.0)


def test_each_call_gives_its_warnings():
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        for _ in range(3):
            wfrgrep.count("ACG!T", "ACGT", forward=True)
    assert len(given) == 3


@pytest.mark.parametrize("length", [5, 1000, 20_000])
def test_kept_searchers_have_few_bytes_of_patterns(length):
    for number in range(400):
        pattern = f"~{number}".ljust(length, "~")
        assert wfrgrep.is_match(pattern, pattern)
    kept = [it.patterns[0] for it in gc.get_objects() if type(it) is wfrgrep.Searcher and it.patterns[:1]]
    kept = [pattern for pattern in kept if isinstance(pattern, str) and pattern.startswith("~")]
    assert len(kept) <= 128 and sum(map(len, kept)) <= 16 << 10


def test_threads_get_their_own_patterns_while_the_cache_is_emptied():
    text = "".join(f"<{number:03}>" for number in range(300))
    with ThreadPoolExecutor(8) as pool:
        starts = list(pool.map(lambda number: wfrgrep.find(f"<{number % 300:03}>", text).start, range(3000)))
    assert starts == [5 * (number % 300) for number in range(3000)]


@pytest.mark.parametrize("length", [10, 4096, 4097, 16_384, 16_385, 100_000])
@pytest.mark.parametrize("filler", [".", "я", "针"])
def test_offsets_count_characters_in_a_text_of_any_length(length, filler):
    count = (length - 6) // len(filler.encode())
    text = filler * count + "needle"
    for options in [{}, {"word_regexp": filler == "."}, {"no_overlap": True}]:
        assert wfrgrep.find("needle", text, **options).span() == (count, count + 6)
        assert [found.start for found in wfrgrep.find_iter("needle", text, **options)] == [count]
        assert list(wfrgrep.find_all("needle", text, **options)["end"]) == [count + 6]
        assert wfrgrep.count("needle", text, **options) == 1 and wfrgrep.is_match("needle", text, **options)
