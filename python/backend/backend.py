"""Maturin's build backend, with the native command in the wheel too. Maturin alone packs a module or a command."""

import json
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

import maturin
from maturin import build_sdist, prepare_metadata_for_build_wheel

__all__ = ["build_editable", "build_sdist", "build_wheel", "prepare_metadata_for_build_wheel"]

Settings = Mapping[str, object] | None

# An installer copies what is here to the folder of programs, unchanged.
SCRIPTS = Path("python/wheel-data/scripts")

# Every hook of maturin's wants the folder, and a source archive must not hold an earlier build's command.
shutil.rmtree(SCRIPTS, ignore_errors=True)
SCRIPTS.mkdir(parents=True)


def build_command() -> None:
    if not shutil.which("cargo"):
        raise SystemExit("Building wfrgrep needs Rust (https://rustup.rs) and a C compiler. A wheel needs neither.")
    # With the whole workspace the crates get the features that the module needs, and are not compiled again for it.
    command = ["cargo", "build", "--locked", "--profile=wheel", "--workspace", "--bin=wfrgrep"]
    output = subprocess.run([*command, "--message-format=json-render-diagnostics"], check=True, stdout=subprocess.PIPE)
    messages = map(json.loads, output.stdout.splitlines())
    shutil.copy(next(message["executable"] for message in messages if message.get("executable")), SCRIPTS)


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    build_command()
    return maturin.build_wheel(wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    build_command()
    return maturin.build_editable(wheel_directory, config_settings, metadata_directory)
