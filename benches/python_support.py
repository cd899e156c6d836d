"""Helpers that the Python benchmarks share."""

import os
import subprocess
from pathlib import Path


def corpus(name: str) -> bytes:
    """Returns the content of a corpus file, and builds the file if it is missing."""
    subprocess.run([Path(__file__).with_name("corpus"), name], check=True)
    return Path(os.environ.get("WFRGREP_CORPUS", Path.home() / ".cache/wfrgrep-corpus"), name).read_bytes()


def duration(seconds: float) -> str:
    for unit, scale in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds:.3g} s"
