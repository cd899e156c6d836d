"""Compares a search on a real cluster, on the loopback address, with `search_files`."""

import gzip
import os
import random
import signal
import time
import zipfile

import fsspec
import pandas
import pytest
from distributed import as_completed

import wfrgrep.dask
from wfrgrep import Searcher


@pytest.fixture
def paths(tmp_path, monkeypatch):
    """Returns relative paths, from a directory that is not the workers' current directory."""
    rng = random.Random(0)
    text = "".join(rng.choices("AAC é\n", k=60_000))
    contents = {
        "plain": text.encode(),
        "small": b"AACAAC",
        "empty": b"",
        "small.gz": gzip.compress(b"CAACAAC"),
        "wide": text.encode("utf-16"),
        "wrapped.fa": "\n".join([">r", *("".join(rng.choices("AAC", k=60)) for _ in range(900))]).encode(),
        "packed.gz": gzip.compress(text.encode()),
        "tree/leaf": b"AACAAC",
    }
    monkeypatch.chdir(tmp_path)
    os.mkdir("tree")
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    return [name.removesuffix("/leaf") for name in contents]


def rows(table):
    return list(table.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("matching", "reading"),
    [
        ({}, {}),
        ({"edits": 2}, {}),
        ({"word_regexp": True, "mismatches": 1}, {}),
        ({"no_overlap": True}, {}),
        ({}, {"max_count": 3}),
        ({}, {"line_number": True}),
        ({}, {"skip": 5000, "length": 20_000}),
    ],
)
def test_rows_are_those_of_one_machine(client, paths, matching, reading):
    searcher = Searcher(["AACAAC", "CAACAACAA"], **matching)
    table = wfrgrep.dask.search(searcher, paths, blocksize=9973, recursive=True, **reading)
    assert rows(table.compute()) == list(searcher.search_files(paths, recursive=True, **reading))


def test_only_plain_files_are_split_and_small_ones_share(client, paths):
    def partitions(names, **options):
        return wfrgrep.dask.search(Searcher("AACAAC"), names, blocksize="10kB", **options).npartitions

    assert partitions(["plain"]) == -(-os.path.getsize("plain") // 10_000)
    assert partitions(["small", "empty", "small.gz", "packed.gz", "small"]) == 3
    assert partitions(["packed.gz"], raw=True) > 1
    assert partitions(["wrapped.fa"], format="fasta") == 1
    searcher = Searcher("AACAAC", both_strands=True)
    assert rows(wfrgrep.dask.search(searcher, "wrapped.fa").compute()) == list(searcher.search_files("wrapped.fa"))
    assert rows(wfrgrep.dask.search(searcher, []).compute()) == []
    with pytest.raises(FileNotFoundError):
        partitions(["gone"])
    with pytest.raises(OSError, match="expected a header"):
        wfrgrep.dask.search(searcher, "plain").compute()


@pytest.mark.parametrize("scheduler", ["sync", None])
@pytest.mark.parametrize(
    ("globs", "expected"),
    [
        ({"include": "d/*.txt"}, "d/a.txt d/z.zip{d/m.txt}"),
        ({"include": "e/*.txt"}, "d/e/c.txt"),
        ({"include": "*.log"}, "d/b.log"),
        ({"exclude": ["d/*.txt", "d/*.zip"]}, "d/b.log d/e/c.txt"),
        ({"exclude_dir": "d/e", "exclude": "*.zip"}, "d/a.txt d/b.log"),
        # The current directory is called "outer", and is no part of the paths as they were given.
        ({"exclude": ["**/outer/**", "*.zip"]}, "d/a.txt d/b.log d/e/c.txt"),
    ],
)
def test_globs_mean_what_they_mean_to_search_files(client, tmp_path, monkeypatch, scheduler, globs, expected):
    (tmp_path / "outer/d/e").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "outer")
    for name in "d/a.txt", "d/b.log", "d/e/c.txt":
        (tmp_path / "outer" / name).write_text("@")
    with zipfile.ZipFile("d/z.zip", "w") as archive:
        archive.writestr("d/m.txt", "@")
    searcher, options = Searcher("@"), {"recursive": True, "archives": True, **globs}
    found = rows(wfrgrep.dask.search(searcher, "d", **options).compute(scheduler=scheduler))
    assert found == list(searcher.search_files("d", **options))
    assert [path + member for path, member, *_ in found] == expected.split()


def test_globs_may_select_nothing_in_a_directory_or_in_the_whole_job(client, paths):
    os.mkdir("logs")
    with open("logs/a.log", "w") as log:
        log.write("AAC")
    searcher, options = Searcher("AAC"), {"recursive": True, "include": "*.log"}
    found = rows(wfrgrep.dask.search(searcher, ["tree", "logs"], **options).compute())
    assert found == list(searcher.search_files(["tree", "logs"], **options)) and len(found) == 1
    assert rows(wfrgrep.dask.search(searcher, "tree", **options).compute()) == []
    with pytest.raises(OSError, match="the globs leave no file"):
        list(searcher.search_files("tree", **options))


def test_globs_see_all_of_an_absolute_path(client, paths, tmp_path):
    searcher, options = Searcher("AAC"), {"recursive": True, "include": f"**/{tmp_path.name}/tree/*"}
    found = rows(wfrgrep.dask.search(searcher, ["tree", tmp_path / "tree"], **options).compute())
    assert [path for path, *_ in found] == [str(tmp_path / "tree/leaf")] * 2


def test_error_reaches_the_caller_from_a_search_with_globs(client, paths):
    with pytest.raises(IsADirectoryError, match="recursive=True"):
        wfrgrep.dask.search(Searcher("A"), "tree", include="tree/*").compute()


def test_glob_gives_its_files_in_order_and_each_once(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "d/b.log", "d/a.log", "d/.c.log", "d/e/f.log", "d/e.txt", "d/[a].txt", "d/a.txt":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("@")

    def searched(path, **options):
        return list(wfrgrep.dask.search(Searcher("@"), path, **options).compute().path)

    assert searched("d/*.log") == ["d/.c.log", "d/a.log", "d/b.log"]
    assert searched("d/**/[bf].log") == ["d/b.log", "d/e/f.log"]
    assert searched("d/e*") == ["d/e.txt"] and searched("d/e*", recursive=True) == ["d/e/f.log", "d/e.txt"]
    assert searched("d/**", recursive=True) == searched("d/**") == searched("d", recursive=True)
    assert searched("d/[a].txt") == ["d/[a].txt"]
    assert searched(f"file://{tmp_path.as_posix()}/d/b.*") == [f"file://{tmp_path.as_posix()}/d/b.log"]
    with pytest.raises(FileNotFoundError, match="No file matches the glob"):
        searched("d/*.gz")


def test_threads_can_share_a_file_of_another_file_system():
    with fsspec.open("memory://wfrgrep/big", "wb") as file:
        file.write((b"needle" + b"." * 9994) * 400)
    table = wfrgrep.dask.search(Searcher("needle"), "memory://wfrgrep/*", blocksize=100_003)
    assert table.npartitions == 40 and list(table.compute(scheduler="threads").start) == list(
        range(0, 4_000_000, 10_000)
    )


def test_bad_file_is_a_warning_on_request_and_the_client_hears_of_it(client, tmp_path):
    (tmp_path / "a").write_text("needle")
    (tmp_path / "b.gz").write_bytes(gzip.compress(b"a needle" + random.Random(0).randbytes(99_000))[:-999])
    (tmp_path / "c").write_text("..needle")
    paths, searcher = [tmp_path / "gone", tmp_path / "*"], Searcher("needle")
    with pytest.raises(OSError, match="cut short"):
        wfrgrep.dask.search(searcher, paths[1]).compute()
    with pytest.warns(UserWarning, match="gone"):
        table = wfrgrep.dask.search(searcher, paths, on_error="warn")
    with pytest.warns(UserWarning, match=r"b\.gz: gzip data is cut short") as heard:
        assert list(table.compute().start) == [0, 2, 2]
        deadline = time.monotonic() + 20
        while not any("b.gz" in str(warning.message) for warning in heard) and time.monotonic() < deadline:
            time.sleep(0.01)
    with pytest.raises(ValueError, match="on_error"):
        wfrgrep.dask.search(searcher, paths, on_error="ignore")


def test_searcher_from_a_file_does_not_need_that_file_on_the_workers(client, paths):
    with open("list", "w") as file:
        file.write("CAA\nAAC\n")
    searcher = Searcher.from_file("list")
    os.remove("list")
    assert list(wfrgrep.dask.search(searcher, "small").compute().pattern) == [1, 0, 1]


def test_rows_are_the_same_when_a_worker_is_killed_halfway(client, paths):
    searcher = Searcher("AACAAC", edits=1)
    futures = client.compute(wfrgrep.dask.search(searcher, paths, blocksize=1009, recursive=True).to_delayed())
    victim, pid = next(iter(client.run(os.getpid).items()))
    for done, _ in enumerate(as_completed(futures)):
        if done >= len(futures) // 2 and client.has_what()[victim]:
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            break
    assert rows(pandas.concat(client.gather(futures))) == list(searcher.search_files(paths, recursive=True))
    assert pid not in client.run(os.getpid, on_error="ignore").values()
