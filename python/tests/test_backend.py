"""Tests the build backend."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("hook", ["prepare_metadata_for_build_wheel", "build_wheel", "build_editable", "build_sdist"])
def test_building_without_rust_says_that_rust_is_needed(tmp_path, hook):
    environment = {**os.environ, "PATH": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[1] / "backend")}
    command = [sys.executable, "-B", "-c", f"import backend; backend.{hook}('.')"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 1 and result.stderr.startswith("Building wfrgrep needs Rust")
