"""Tests how a search interacts with the interpreter: signals, threads, memory and forks."""

import contextlib
import gc
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from wfrgrep import Searcher

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests use /proc, /dev/zero and POSIX signals")

# Each of these would take minutes, or never end.
ENDLESS = [
    "slow.count(noise)",
    "slow.find(noise)",
    "slow.find_all(noise)",
    "wfrgrep.count(words, noise, edits=4, word_regexp=True)",
    "list(wfrgrep.Searcher('x').search_files('/dev/zero'))",
    "list(wfrgrep.Searcher('x').search_files('/dev/stdin'))",
    "list(wfrgrep.Searcher('x').search_files(sys.stdin.buffer))",
    "list(wfrgrep.Searcher('x').search_files(open('/dev/zero', 'rb')))",
    "slow.contains([noise[:100]] * 3_000_000)",
    "slow.count_each([noise, noise])",
    "slow.find_in_rows(['', noise])",
    "collections.deque(wfrgrep.find_iter(b'\\0', mmap.mmap(-1, 1 << 33, mmap.MAP_PRIVATE)), 0)",
]
PRELUDE = """
import collections, mmap, random, sys, wfrgrep
words = ["".join(random.choices("abcdefghijklmnopqrstuvwxyz", k=10)) for _ in range(3000)]
slow, noise = wfrgrep.Searcher(words, edits=4, engine="simd"), "".join(random.choices("01", k=99_991)) * 3000
"""


def python(script):
    return subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_stops_a_search(work):
    script = f"""{PRELUDE}
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler), signal.setitimer(signal.ITIMER_REAL, 0.3)
try:
    {work}
except KeyboardInterrupt:
    print("stopped")"""
    with python(script) as child:
        try:
            assert (child.wait(30), child.stdout.read()) == (0, b"stopped\n")
        finally:
            child.send_signal(signal.SIGKILL)


@pytest.mark.parametrize("is_column", [False, True])
def test_other_threads_run_during_a_search(is_column):
    searcher, text = Searcher("abcdefgh", edits=2), (b"abcdxfgh" * 3 + b"." * 50) * 100_000
    has_run = threading.Event()
    interval = sys.getswitchinterval()
    # With so long an interval, a thread gets the GIL only when another releases it.
    sys.setswitchinterval(1000)
    try:
        go = threading.Lock()
        go.acquire()
        other = threading.Thread(target=lambda: go.acquire() and has_run.set())
        other.start()
        go.release()
        assert (searcher.count_each([text])[0] if is_column else searcher.count(text)) == 300_000 and has_run.is_set()
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_memory_does_not_grow_and_no_handler_or_thread_is_left(tmp_path):
    (tmp_path / "dense").write_bytes(b"a" * 40_000_000)
    script = f"""
import itertools, time
def status(*keys):
    fields = dict(line.split(":") for line in open("/proc/self/status"))
    return [fields[key].split()[0] for key in keys]
before = status("SigCgt", "SigIgn", "Threads")
import wfrgrep
matches = wfrgrep.Searcher("a").search_files({str(tmp_path / "dense")!r})
next(matches), time.sleep(0.5)
assert sum(1 for _ in itertools.islice(matches, 2_000_000)) == 2_000_000 and int(*status("VmHWM")) < 100_000
del matches
while status("Threads") != before[2:]:
    time.sleep(0.01)
# The C library takes two signals above 31 for itself when the first thread starts.
for now, then in zip(status("SigCgt", "SigIgn"), before):
    assert int(now, 16) % 2**31 == int(then, 16) % 2**31
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_memory_of_a_column_search_follows_its_result_and_no_frame_library_is_imported():
    script = """
import sys, wfrgrep
searcher, rows = wfrgrep.Searcher("a"), [b"a" * 1000] * 30_000 + [b"a" * 20_000_000]
assert sum(searcher.count_each(rows)) == 50_000_000 and all(searcher.contains(rows))
assert int(dict(line.split(":") for line in open("/proc/self/status"))["VmHWM"].split()[0]) < 80_000
assert not {"numpy", "pandas", "polars", "pyarrow", "fsspec"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_matches_that_do_not_fit_in_memory_are_an_exception():
    script = """
import resource, wfrgrep
resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))
try:
    wfrgrep.Searcher("a").find_in_rows([b"a" * 1000] * 100_000, threads=2)
except MemoryError:
    print("caught")"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"caught\n"


@pytest.mark.parametrize("file", ["sys.stdin.buffer", "io.BytesIO(b'x' * 50_000_000)"])
def test_interpreter_exits_cleanly_while_an_open_file_is_being_read(file):
    script = (
        f"import io, sys, wfrgrep; matches = wfrgrep.Searcher('x').search_files({file}); print(next(matches).start)"
    )
    with python(script) as child:
        child.stdin.write(b"x and more\n")
        child.stdin.flush()
        assert (child.wait(30), child.stdout.read()) == (0, b"0\n")


@pytest.fixture(params=["text", "files"])
def matches(request, tmp_path):
    """Returns an iterator that has a match at each of 300,000 offsets."""
    (tmp_path / "f").write_bytes(b"a" * 300_000)
    searcher = Searcher("a")
    return searcher.find_iter("a" * 300_000) if request.param == "text" else searcher.search_files(tmp_path / "f")


def test_threads_that_share_an_iterator_lose_no_match(matches):
    def drain():
        starts = []
        while True:
            with contextlib.suppress(RuntimeError):
                if (found := next(matches, None)) is None:
                    return starts
                starts.append(found.start)

    with ThreadPoolExecutor(2) as pool:
        one, other = (future.result() for future in [pool.submit(drain), pool.submit(drain)])
    assert sorted(one + other) == list(range(300_000))


def test_iterator_goes_on_after_ctrl_c(matches):
    def interrupt(*_):
        raise KeyboardInterrupt

    # An exception is lost if it is raised in a finaliser, so the garbage of other tests must be gone.
    gc.collect()
    found, earlier = [], signal.signal(signal.SIGALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.002)
            found.extend(matches)
            time.sleep(10)
    finally:
        signal.signal(signal.SIGALRM, earlier)
    assert [match.start for match in [*found, *matches]] == list(range(300_000))


@pytest.mark.parametrize("work", ["pickle.loads(stored)", "searcher.search_files([], skip=1)"])
def test_fork_while_another_thread_compiles_does_not_deadlock_the_child(work):
    script = f"""
import os, pickle, signal, sys, threading, wfrgrep
searcher = wfrgrep.Searcher("needle")
stored, is_compiling, has_forked = pickle.dumps(searcher), threading.Event(), threading.Event()
def pause(frame, event, _):
    if event == "call" and frame.f_code.co_name == "_native_arguments":
        is_compiling.set(), has_forked.wait()
threading.setprofile(pause)
threading.Thread(target=lambda: {work}, daemon=True).start()
assert is_compiling.wait(20)
if os.fork() == 0:
    signal.alarm(20)
    {work}
    os._exit(0)
has_forked.set()
sys.exit(os.wait()[1] != 0)"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_search_that_a_fork_left_behind_says_so():
    script = """
import os, wfrgrep
matches = wfrgrep.Searcher("x").search_files("/dev/zero")
if os.fork() == 0:
    try:
        next(matches)
    except RuntimeError as error:
        print(error, flush=True)
    os._exit(0)
os.wait()"""
    assert b"before a fork" in subprocess.check_output([sys.executable, "-c", script], timeout=30)
