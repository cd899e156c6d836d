"""A build backend that puts the module and the native command in one wheel. Maturin alone packs only one of them."""

import json
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

import maturin
from maturin import build_sdist, prepare_metadata_for_build_wheel

__all__ = ["build_editable", "build_sdist", "build_wheel", "prepare_metadata_for_build_wheel"]

Settings = Mapping[str, object] | None

# An installer copies the files in this folder, unchanged, to the environment's folder of programs.
SCRIPTS = Path("python/wheel-data/scripts")


def require_rust() -> None:
    # Finding cargo is not enough: rustup installs a cargo that fails until a toolchain is chosen.
    try:
        subprocess.run(["cargo", "--version"], check=True, stdout=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(
            "Building wfrgrep needs Rust (https://rustup.rs) and a C compiler, but cargo is missing or does not run. "
            "Installing a built wheel needs neither."
        ) from None


# Every hook runs cargo, including the one that only reads the metadata, which installers call first.
require_rust()
# Every hook also needs the folder to exist, and a source archive must not hold the command from an earlier build.
shutil.rmtree(SCRIPTS, ignore_errors=True)
SCRIPTS.mkdir(parents=True)


def build_command() -> None:
    # --workspace gives the dependencies the features that the module needs too, so they are compiled only once.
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
