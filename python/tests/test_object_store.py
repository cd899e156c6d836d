"""Searches a real S3 server from a real cluster, both on the loopback address. The server is SeaweedFS's `weed`."""

import contextlib
import gzip
import io
import json
import os
import pathlib
import random
import socket
import subprocess
import time
import zipfile

import pytest
import s3fs

import wfrgrep.dask
from wfrgrep import Searcher

KEY, SECRET = "test-key", "test-secret"
MIB = 1 << 20


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def can_store(port, options):
    """The server accepts connections some seconds before it can store an object."""
    try:
        socket.create_connection(("127.0.0.1", port)).close()
        store = s3fs.S3FileSystem(**options)
        store.makedirs("bucket", exist_ok=True)
        store.pipe("bucket/probe", bytes(MIB))
    except OSError:
        return False
    return True


@pytest.fixture(scope="module")
def storage_options(tmp_path_factory):
    """Starts a server that has a bucket, and returns the options that reach it."""
    folder = tmp_path_factory.mktemp("s3")
    credentials = [{"accessKey": KEY, "secretKey": SECRET}]
    identity = {"name": "test", "credentials": credentials, "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    flags = {
        **ports,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "dir": ".",
        "master.telemetry": "false",
        "master.electionTimeout": "100ms",
        "master.heartbeatInterval": "20ms",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 30,
        "volume.minFreeSpace": 0,
        "filer.localSocket": "filer.sock",
        "s3": "true",
        "s3.config": "s3.json",
        "s3.localSocket": "s3.sock",
        "s3.port.iceberg": 0,
    }
    options = {
        "endpoint_url": f"http://127.0.0.1:{ports['s3.port']}",
        "key": KEY,
        "secret": SECRET,
        "client_kwargs": {"region_name": "us-east-1"},
        "config_kwargs": {"proxies": {}},
    }
    command = ["weed", "server", *(f"-{name}={value}" for name, value in flags.items())]
    # With so bare an environment, the server finds no proxy and no configuration but this.
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "TMPDIR": str(folder)}
    with (
        open(folder / "log", "wb") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            while not can_store(ports["s3.port"], options):
                assert server.poll() is None and time.monotonic() < deadline, (folder / "log").read_text()
                time.sleep(0.1)
            yield options
        finally:
            server.kill()
            # The server makes a socket for each of its parts, and no flag moves these.
            for port in ports.values():
                for path in pathlib.Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
                    path.unlink()


@pytest.fixture(scope="module")
def mirror(storage_options, tmp_path_factory):
    """Fills the bucket, and returns a local folder that has the same files."""
    rng = random.Random(0)
    text = rng.randbytes(12 * MIB).translate(bytes(rng.choices(b"abcdefgh \n", k=256)))
    # A match lies across each place where the object is cut.
    plain = b"".join(b"dle " + text[first + 4 : first + MIB - 4] + b" nee" for first in range(0, len(text), MIB))
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("first", plain[: 3 * MIB])
        members.writestr("second", "a needle")
    contents = {
        "logs/big.log": plain,
        "logs/empty.log": b"",
        "logs/old/a.zip": archive.getvalue(),
        "logs/old/wide.txt": plain[: 2 * MIB].decode().encode("utf-16"),
        "logs/packed.gz": gzip.compress(plain[: 5 * MIB], 1),
        "logs/small.gz": gzip.compress(b"one\na needle\n"),
        "bad/cut.gz": gzip.compress(b"a needle" + rng.randbytes(99_000))[:-999],
        "bad/good": b"needle",
    }
    folder, store = tmp_path_factory.mktemp("mirror"), s3fs.S3FileSystem(**storage_options)
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        store.pipe(f"bucket/{name}", content)
    return folder


@pytest.fixture
def search(client, storage_options, mirror):
    def search(path, searcher=None, **options):
        options = {"blocksize": MIB, "storage_options": storage_options, **options}
        return wfrgrep.dask.search(searcher or Searcher("needle"), f"s3://bucket/{path}", **options)

    return search


def rows(table):
    return list(table.compute().itertuples(index=False, name=None))


def local_rows(mirror, searcher, paths, **options):
    matches = searcher.search_files([mirror / path for path in paths], **options)
    return [(found.path.replace(str(mirror), "s3://bucket"), *found[1:]) for found in matches]


@pytest.mark.parametrize(
    ("matching", "reading"),
    [({}, {}), ({"edits": 1, "word_regexp": True}, {}), ({"no_overlap": True}, {}), ({}, {"line_number": True})],
)
def test_objects_have_the_rows_of_local_files(search, mirror, matching, reading):
    searcher = Searcher(["needle", "abcdef"], **matching)
    expected = local_rows(mirror, searcher, ["logs"], recursive=True, **reading)
    assert rows(search("logs/**", searcher, **reading)) == expected and len({row[0] for row in expected}) == 5


def test_only_a_big_plain_object_is_split(search):
    assert search("logs/big.log").npartitions == 12
    assert [row[3] for row in rows(search("logs/big.log"))] == [nth * MIB - 3 for nth in range(1, 12)]
    assert search("logs/*.gz").npartitions == 2 and search("logs/old/a.zip").npartitions == 1


def test_part_of_an_object_fetches_little_beyond_its_range(search, monkeypatch):
    fetched, fetch = [], s3fs.S3File._fetch_range
    monkeypatch.setattr(s3fs.S3File, "_fetch_range", lambda *args: fetched.append(data := fetch(*args)) or data)
    part = search("logs/big.log").partitions[9]
    fetched.clear()
    assert len(part.compute(scheduler="sync")) == 1 and MIB < sum(map(len, fetched)) < 6 * MIB


def test_directory_needs_recursive_and_obeys_the_globs(search, mirror):
    with pytest.raises(IsADirectoryError, match="recursive=True"):
        search("logs")
    for globs in {}, {"include": "*.gz"}, {"include": "old/*.txt"}, {"exclude": "big.*", "exclude_dir": "old"}:
        options = {"recursive": True, **globs}
        assert rows(search("logs", **options)) == local_rows(mirror, Searcher("needle"), ["logs"], **options)


@pytest.mark.filterwarnings("ignore:.*s3.//bucket/bad/")
def test_bad_object_fails_the_job_unless_it_is_only_a_warning(search, storage_options):
    with pytest.raises(OSError, match=r"s3://bucket/bad/cut\.gz: gzip data is cut short"):
        search("bad/*").compute()
    store = s3fs.S3FileSystem(**storage_options)
    store.pipe("bucket/bad/deleted", b"needle")
    table = search("bad/*", on_error="warn")
    store.rm("bucket/bad/deleted")
    assert [(path, start) for path, _, _, start, *_ in rows(table)] == [
        ("s3://bucket/bad/cut.gz", 2),
        ("s3://bucket/bad/good", 0),
    ]
    with pytest.warns(UserWarning) as heard:
        table.compute(scheduler="sync")
    assert all(any(name in str(warning.message) for warning in heard) for name in ("bad/cut.gz", "bad/deleted"))


def test_missing_object_and_wrong_key_are_errors_that_name_the_url(search, storage_options):
    for path in "gone", "logs/*.gone":
        with pytest.raises(FileNotFoundError, match=r"s3://bucket/.*gone"):
            search(path)
    with pytest.raises(PermissionError, match="s3://bucket/logs"):
        search("logs/*.gz", storage_options={**storage_options, "secret": "wrong"})
    with pytest.raises(ValueError, match="pre runs a program on a local path"):
        search("logs/*.gz", pre="cat")


def test_object_that_another_client_has_added_is_found(search, storage_options):
    other = s3fs.S3FileSystem(**storage_options, skip_instance_cache=True)
    for count in 1, 2:
        other.pipe(f"bucket/new/{count}", b"needle")
        assert len(rows(search("new/*"))) == count


def test_open_object_is_searched_without_dask(storage_options, mirror):
    with s3fs.S3FileSystem(**storage_options).open("bucket/logs/old/a.zip") as file:
        found = list(Searcher("needle").search_files(file))
    assert found == local_rows(mirror, Searcher("needle"), ["logs/old/a.zip"])
