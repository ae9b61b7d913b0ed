"""Install the auscultation jacket's software from this folder. No network is needed."""

import argparse
import ctypes.util
import hashlib
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
IS_WINDOWS = os.name == "nt"
DESKTOP = 0x10  # CSIDL_DESKTOPDIRECTORY


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--to", type=Path, metavar="FOLDER", help="with no shortcut elsewhere")
    chosen = parser.parse_args().to
    wheels = checked_wheels()
    folder = (chosen or usual_folder()).resolve()
    print(f"Installing into {folder}; this takes a few minutes.", flush=True)
    # Without pip of its own, which Debian's Python cannot make until python3-venv is installed.
    venv.create(folder / ".venv", clear=True, symlinks=not IS_WINDOWS)
    programs = folder / ".venv" / ("Scripts" if IS_WINDOWS else "bin")
    pip = next(wheel for wheel in wheels if wheel.name.startswith("pip-"))
    options = ("--isolated", "--quiet", "--disable-pip-version-check", "--no-cache-dir")
    command = (
        programs / "python",
        "-I",
        pip / "pip",
        *options,
        "install",
        "--no-index",
        "--no-deps",
    )
    if subprocess.call([*command, *(wheel for wheel in wheels if wheel != pip)]):
        sys.exit("Installing failed. Check the free space, and run this again.")
    launcher = make_launcher(folder, programs, is_usual=chosen is None)
    print(f"Done. Start it with {launcher}")
    if not IS_WINDOWS and not ctypes.util.find_library("portaudio"):
        print(
            "Recording also needs PortAudio, which is missing. On Debian, before you take the "
            f"stick out: sudo dpkg -i -E -G '{HERE}'/debian/*.deb"
        )


def checked_wheels():
    """Before an earlier installation is touched."""
    contents = json.loads((HERE / "contents.json").read_text())
    version = "{}.{}".format(*sys.version_info)
    if sysconfig.get_platform() != contents["platform"] or version not in contents["pythons"]:
        sys.exit(
            f"This folder is for Python {' or '.join(contents['pythons'])} on "
            f"{contents['platform']}, and this is Python {version} on {sysconfig.get_platform()}. "
            "Install such a Python, or have the folder built for this one."
        )
    # A damaged copy is refused here, before an earlier installation is touched.
    wheels = [HERE / "wheels" / name for name in contents["pythons"][version]]
    for wheel in wheels:
        digest = wheel.is_file() and hashlib.sha256(wheel.read_bytes()).hexdigest()
        if digest != contents["sha256"][wheel.name]:
            sys.exit(f"{wheel} is missing or damaged. Copy the folder to the memory stick again.")
    return wheels


def usual_folder():
    if IS_WINDOWS:
        return Path(os.environ["LOCALAPPDATA"], "Programs", "jacket")
    return Path.home() / ".local" / "lib" / "jacket"


def make_launcher(folder, programs, is_usual):
    if IS_WINDOWS:
        # Paths are given by variables, because cmd cannot read every user's name from a file.
        write_batch_file(launcher := folder / "jacket.cmd", "%~dp0")
        desktop = ctypes.create_unicode_buffer(260)
        if is_usual and not ctypes.windll.shell32.SHGetFolderPathW(None, DESKTOP, None, 0, desktop):
            launcher = Path(desktop.value, "Jacket.cmd")
            write_batch_file(launcher, "%LOCALAPPDATA%\\Programs\\jacket\\")
        return launcher
    launcher = (Path.home() / ".local" / "bin" if is_usual else folder) / "jacket"
    launcher.parent.mkdir(parents=True, exist_ok=True)
    launcher.unlink(missing_ok=True)
    launcher.symlink_to(programs / "jacket")
    return launcher


def write_batch_file(path, place):
    lines = [f'@"{place}.venv\\Scripts\\jacket.exe" %*', '@if errorlevel 1 if "%~1"=="" pause']
    path.write_text("\n".join([*lines, "@exit /b %errorlevel%", ""]))


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"Installing failed: {error}. Close Jacket if it is running, and try again.")
