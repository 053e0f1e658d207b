"""Libraries and tools from PyPI's wheels, unpacked into the user's cache. Nothing is installed into Python."""

from __future__ import annotations

import fcntl
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Sequence
from fnmatch import fnmatch
from pathlib import Path

# The wheels are only unpacked, so the Python that runs this script needn't be able to import them.
WHEEL_PYTHON = "3.11"


def download(arguments: Sequence[str], folder: Path) -> list[Path]:
    """Have pip download wheels into a new folder, and list them."""
    pip = [sys.executable, "-m", "pip", "download", "--no-cache-dir", "--only-binary=:all:"]
    target = ["--python-version", WHEEL_PYTHON, "--dest", str(folder)]
    # Standard output is kept for the answer.
    subprocess.run([*pip, *target, *arguments], stdout=sys.stderr, check=True)
    return sorted(folder.glob("*.whl"))


def unpack(path: Path, patterns: Sequence[str], folder: Path) -> None:
    """Extract the files that match, and delete the wheel."""
    with zipfile.ZipFile(path) as wheel:
        names = [name for name in wheel.namelist() if any(fnmatch(name, p) for p in patterns)]
        wheel.extractall(folder, names)
    path.unlink()


def cached(name: str, assemble: Callable[[Path], Path]) -> Path:
    """The cache's folder of this name. If it is missing, `assemble` makes it within a scratch folder.

    A failure ends the program with a message.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    folder = cache / "mcfs" / name
    try:
        if not folder.exists():
            set_up(folder, assemble)
    except subprocess.CalledProcessError:
        sys.exit(f"error: pip could not download {name}; its own message is above")
    except (OSError, zipfile.BadZipFile) as error:
        sys.exit(f"error: could not set up {folder}: {error}")
    return folder


def set_up(folder: Path, assemble: Callable[[Path], Path]) -> None:
    """Create the folder in one step, unless another run of this script gets there first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if folder.exists():
            return
        print(f"Setting up {folder}", file=sys.stderr)
        scratch = Path(f"{folder}.partial")
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            assemble(scratch).rename(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
