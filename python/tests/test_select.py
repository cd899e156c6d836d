"""Holds `select` to conditions that are written in Python."""

import gzip
import io
import random
import zipfile

import pytest

from wfrgrep import Searcher, Selected

RECORDS = [b">one plasmid\nGAAT\nTCGGATCC\n", b">two\nGAATTCAA\n", b">three Plasmid\nAAAA\n"]


def contents(selected):
    return [each.content for each in selected]


@pytest.mark.parametrize("seed", range(20))
def test_lines_are_those_for_which_the_condition_holds(seed):
    rng = random.Random(seed)
    lines = [bytes(rng.choices(b"abc", k=rng.randrange(30))) for _ in range(3000)]
    main, required, excluded = (
        [bytes(rng.choices(b"abc", k=3)) for _ in range(rng.randrange(n, 3))] for n in (1, 0, 0)
    )
    invert = rng.random() < 0.3

    def holds(line):
        has = line.__contains__
        return any(map(has, main)) and all(map(has, required)) and not any(map(has, excluded))

    file = io.BytesIO(gzip.compress(b"\n".join(lines) + b"\n"))
    found = Searcher(main).select(file, and_=required, not_=excluded, invert_match=invert)
    assert list(found) == [
        Selected("<stream>", "", n, line) for n, line in enumerate(lines, 1) if holds(line) != invert
    ]


def test_records_are_selected_by_residues_or_by_header(tmp_path):
    path = tmp_path / "genes.fa"
    path.write_bytes(b"".join(RECORDS))
    assert contents(Searcher("GAATTC").select(path, unit="record", and_="GGATCC")) == RECORDS[:1]
    assert contents(Searcher("GAATTC", both_strands=True).select(path, not_="GGATCC")) == RECORDS[1:2]
    assert contents(Searcher("^GAAT").select(path, format="fasta", invert_match=True)) == RECORDS[2:]
    assert contents(Searcher("plasmid").select(path, header=True)) == RECORDS[:1]
    assert contents(Searcher("plasmid", ignore_case=True).select(path, header=True, not_="one")) == RECORDS[2:]


def test_files_and_members_are_judged_as_wholes(tmp_path):
    texts = {"a.txt": "one\ntwo\n", "b.txt": "one\ntwo\nthree\n", "c.txt": "one\n"}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
            archive.writestr(name, text)
    condition = {"unit": "file", "and_": "two", "not_": ["three"]}
    found = Searcher("one").select(tmp_path, recursive=True, include="*.txt", **condition)
    assert list(found) == [Selected(str(tmp_path / "a.txt"), "", None, b"")]
    found = Searcher("one").select(tmp_path / "all.zip", archives=True, **condition)
    assert [each.member for each in found] == ["{a.txt}"]


def test_long_lines_and_records_come_whole(tmp_path):
    record = b">long\n" + b"ACGT" * (5 << 20) + b"GAATTC\n"
    path = tmp_path / "long.fa"
    path.write_bytes(record + RECORDS[1])
    assert contents(Searcher("GAATTC").select(path, unit="record")) == [record, RECORDS[1]]
    assert contents(Searcher("GAATTC").select(path)) == [record[6:-1], b"GAATTCAA"]


def test_sample_sheet_is_left_to_the_command():
    sheet = b"[Data]\nSample_ID,index,index2\nS1,ACGTACGT,TTGGCCAA\n"
    with pytest.raises(ValueError, match="only the command assigns reads"):
        Searcher.from_file(io.BytesIO(sheet), forward=True)


def test_errors_are_those_of_search_files(tmp_path):
    searcher = Searcher("a")
    with pytest.raises(FileNotFoundError):
        list(searcher.select(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="missing"):
        assert contents(searcher.select([tmp_path / "missing", io.BytesIO(b"a\n")], on_error="warn")) == [b"a"]
    with pytest.raises(ValueError, match="unit is 'line', 'record' or 'file'"):
        searcher.select([], unit="page")
    with pytest.raises(TypeError, match="give it to select"):
        Searcher("a", and_="b")
