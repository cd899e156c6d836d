"""Compares a search on a real cluster, on the loopback address, with `search_files`."""

import gzip
import os
import random
import signal
import zipfile

import pandas
import pytest
from distributed import Client, LocalCluster, as_completed

import wfrgrep.dask
from wfrgrep import Searcher


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        yield client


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
