#!/usr/bin/env python3
"""Print the shell lines that let Cargo build HiGHS, which needs cmake and libclang.

What the system lacks comes from its wheel, into the user's cache folder. Use it as

    eval "$(python3 scripts/highs_tools.py)"
"""

from __future__ import annotations

import argparse
import os
import shlex
import shutil
import subprocess
from glob import glob
from pathlib import Path

from wheels import cached, download, unpack

CMAKE = "3.31.6"
LIBCLANG = "18.1.1"
# Where Linux distributions put libclang, and where its bindings look for it.
SYSTEM_LIBCLANG = ("/usr/lib/llvm-*/lib/libclang.so*", "/usr/lib64/libclang.so*", "/usr/lib/libclang.so*")


def from_wheel(package: str, version: str) -> Path:
    """The folder of the unpacked wheel."""

    def assemble(scratch: Path) -> Path:
        for wheel in download(["--no-deps", f"{package}=={version}"], scratch / "wheel"):
            unpack(wheel, ["*"], scratch / "tree")
        # Unpacking loses the permissions.
        for program in (scratch / "tree").glob("*/data/bin/*"):
            program.chmod(0o755)
        return scratch / "tree"

    return cached(f"{package}-{version}", assemble)


def compiler_headers() -> str:
    """The folder of the C compiler's own headers. The wheel of libclang has none."""
    command = [*shlex.split(os.environ.get("CC") or "cc"), "-print-file-name=include"]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout.strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--wheels", action="store_true", help="even where the system has its own")
    takes_wheels = parser.parse_args().wheels
    variables: dict[str, str] = {}
    if takes_wheels or not (os.environ.get("CMAKE") or shutil.which("cmake")):
        variables["CMAKE"] = str(from_wheel("cmake", CMAKE) / "cmake/data/bin/cmake")
    if takes_wheels or not (os.environ.get("LIBCLANG_PATH") or any(map(glob, SYSTEM_LIBCLANG))):
        variables["LIBCLANG_PATH"] = str(next(from_wheel("libclang", LIBCLANG).glob("**/native")))
        variables["BINDGEN_EXTRA_CLANG_ARGS"] = shlex.quote(f"-I{compiler_headers()}")
    for name, value in variables.items():
        print(f"export {name}={shlex.quote(value)}")


if __name__ == "__main__":
    main()
