"""Build a folder that installs on a computer with Python and no network."""

import argparse
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
GLIBC_MINOR = 28  # Debian 10 and Ubuntu 20.04 have at least that
# PortAudio, and what it needs that a desktop may lack.
DEBIAN_PACKAGES = ("libportaudio2", "libjack-jackd2-0", "libsamplerate0", "libopus0")


class Target(NamedTuple):
    platform: str  # as `sysconfig` says
    resolver: str  # as uv says
    tags: tuple[str, ...]
    instruction: str


TARGETS = {
    "windows": Target(
        "win-amd64", "x86_64-pc-windows-msvc", ("win_amd64",), "Double-click install.cmd."
    ),
    "linux": Target(
        "linux-x86_64",
        f"x86_64-manylinux_2_{GLIBC_MINOR}",
        (
            *(f"manylinux_2_{minor}_x86_64" for minor in range(GLIBC_MINOR, 4, -1)),
            "manylinux2014_x86_64",
        ),
        "In a terminal in this folder, run: python3 install.py",
    ),
}


def main():
    parser = argparse.ArgumentParser(prog="scripts/bundle", description=__doc__)
    parser.add_argument("system", choices=TARGETS)
    parser.add_argument("folder", type=Path, help="a new one, which may be on the memory stick")
    parser.add_argument("--python", nargs="+", default=PYTHONS, metavar="3.N", help="default: all")
    arguments = parser.parse_args()
    if arguments.folder.exists():
        sys.exit(f"{arguments.folder} already exists. Name a new folder.")
    with tempfile.TemporaryDirectory() as scratch:
        pythons = build(arguments.system, arguments.python, Path(scratch))
        built = Path(scratch, "bundle")
        for file in filter(Path.is_file, built.rglob("*")):  # a stick has no modes to copy
            copy = arguments.folder / file.relative_to(built)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    print(f"Built {arguments.folder}, for Python {', '.join(pythons)}.")
    print(TARGETS[arguments.system].instruction)


def build(system, pythons, scratch):
    """Returns the versions of Python that it is for."""
    target, folder = TARGETS[system], scratch / "bundle"
    (wheels := folder / "wheels").mkdir(parents=True)
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", wheels, ROOT)
    (own,) = wheels.iterdir()
    needed = {}
    for python in pythons:
        try:
            needed[python] = [own.name, *download(target, python, scratch, wheels)]
        except subprocess.CalledProcessError:
            print(f"Python {python} is left out: not every package could be had.", file=sys.stderr)
    if not needed:
        sys.exit("Building failed. Check the network, or give another version with --python.")
    digests = {
        each.name: hashlib.sha256(each.read_bytes()).hexdigest() for each in wheels.iterdir()
    }
    contents = {"platform": target.platform, "pythons": needed, "sha256": digests}
    (folder / "contents.json").write_text(json.dumps(contents, indent=1))
    (folder / "README.txt").write_text(
        f"The auscultation jacket's software. It needs 64-bit Python {' or '.join(needed)}, and "
        f"no network.\n{target.instruction}\nThe manual is in docs.\n"
    )
    shutil.copytree(ROOT / "docs", folder / "docs")
    for file in (ROOT / "NOTICE", ROOT / "scripts/offline/install.py"):
        shutil.copy(file, folder)
    if system == "windows":
        batch = (ROOT / "scripts/offline/install.cmd").read_text()
        (folder / "install.cmd").write_text(batch, newline="\r\n")
    else:
        download_portaudio(folder / "debian")
    return list(needed)


def download(target, python, scratch, wheels):
    """The names of the wheels. uv lists them, because pip would go by this computer's system."""
    print(f"Fetching the packages for Python {python}.", flush=True)
    listed, own = scratch / f"{python}.txt", scratch / python
    run(
        *(sys.executable, "-m", "uv", "pip", "compile", "--quiet", ROOT / "pyproject.toml"),
        *("--constraint", "requirements.lock", "--output-file", listed),
        *("--python-platform", target.resolver, "--python-version", python),
    )
    run(
        *(*PIP, "download", "--no-deps", "--only-binary", ":all:", "--dest", own, "pip"),
        *("--requirement", listed, "--python-version", python),
        *(f"--platform={tag}" for tag in target.tags),
    )
    return sorted(wheel.replace(wheels / wheel.name).name for wheel in list(own.iterdir()))


def download_portaudio(folder):
    """Those of this computer's own release. The Windows wheel has PortAudio inside."""
    folder.mkdir()
    command = ["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", *DEBIAN_PACKAGES]
    if not shutil.which("apt-get") or subprocess.call(command, cwd=folder):
        print("PortAudio is not in the folder. The computer must have it already.", file=sys.stderr)


def run(*command):
    subprocess.check_call(command, cwd=ROOT)


if __name__ == "__main__":
    main()
