#!/usr/bin/env python3
"""Set up libtorch in the user's cache folder, and print the folder that LIBTORCH should name.

libtorch comes from the PyTorch wheel, which pip downloads. Nothing is installed into Python.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from wheels import cached, download, unpack

# The one release that the tch crate in Cargo.toml builds against.
VERSION = "2.15.0"

CPU_FILES = (
    "torch/include/*",
    "torch/lib/libc10.so",
    "torch/lib/libgomp*",
    "torch/lib/libtorch_cpu.so",
    # The ARM wheel's libtorch_cpu.so links these, and keeps its repaired copies in torch.libs.
    "torch/lib/libarm_compute*",
    "torch/lib/libgfortran*",
    "torch/lib/libnvpl*",
    "torch/lib/libopenblas*",
    "torch.libs/*",
    # libtorch_cpu.so doesn't load without these two, even where there is no GPU.
    "nvidia/*/libcudart.so*",
    "nvidia/*/libcupti.so*",
    "*.dist-info/licenses/*",
)
CUDA_FILES = ("torch/include/*", "torch/lib/*", "torch.libs/*", "nvidia/*.so*", "*/licenses/*")


def has_gpu() -> bool:
    """Whether NVIDIA's driver lists a GPU."""
    try:
        listing = subprocess.run(["nvidia-smi", "-L"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    return b"GPU" in listing.stdout


def nvidia_requirements(torch_wheel: Path, cuda: bool) -> list[str]:
    """NVIDIA's packages in the versions that the wheel asks for: all, or what the CPU needs."""
    with zipfile.ZipFile(torch_wheel) as wheel:
        metadata = wheel.read(f"torch-{VERSION}.dist-info/METADATA").decode()
    wanted = re.findall(r"^Requires-Dist: ((?:nvidia-|cuda-toolkit)[^;\s]+)", metadata, re.M)
    if cuda:
        return wanted
    toolkit = (name for name in wanted if name.startswith("cuda-toolkit"))
    return [re.sub(r"\[.*\]", "[cudart,cupti]", name) for name in toolkit]


def assemble(scratch: Path, cuda: bool) -> Path:
    """Lay the wheels out side by side, which is where their libraries look for one another."""
    wheels = download(["--no-deps", f"torch=={VERSION}"], scratch / "torch")
    wheels += download(nvidia_requirements(wheels[0], cuda), scratch / "nvidia")
    tree = scratch / "tree"
    for wheel in wheels:
        unpack(wheel, CUDA_FILES if cuda else CPU_FILES, tree)
    if not cuda:
        # tch links libtorch.so, which does nothing but load the CPU and the CUDA library.
        (tree / "torch/lib/libtorch.so").symlink_to("libtorch_cpu.so")
    # tch checks this file, so that another release is a clear error when building.
    (tree / "torch/build-version").write_text(VERSION + "\n")
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--cuda", action="store_true", help="with CUDA, even with no GPU here")
    choice.add_argument("--cpu", action="store_true", help="without CUDA, even with a GPU here")
    options = parser.parse_args()
    if sys.platform != "linux":
        sys.exit(f"error: this script is for Linux; install torch {VERSION} and set LIBTORCH")

    cuda = options.cuda or (not options.cpu and has_gpu())
    name = f"libtorch-{VERSION}-{'cuda' if cuda else 'cpu'}"
    print(cached(name, lambda scratch: assemble(scratch, cuda)) / "torch")


if __name__ == "__main__":
    main()
