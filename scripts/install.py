"""Install the locked packages into .venv, once. Usage: python scripts/install.py [EXTRA]"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")


def main(extra=""):
    lists = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "requirements.lock").read_bytes()
    wanted = hashlib.sha256(bytes(ROOT) + lists).hexdigest()
    stamp = VENV / f"installed-{extra or 'product'}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    has_venv = any(PROGRAMS.glob("pip*"))
    if sys.version_info < (3, 11) and not has_venv:
        sys.exit("Python 3.11 or newer is needed. Install it, or name it in PYTHON.")
    print("Installing into .venv; this takes a minute or two, once.", file=sys.stderr)
    if not has_venv:
        run(sys.executable, "-m", "venv", VENV)
    pip = (PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    run(*pip, "--constraint", "requirements.lock", "--editable", f".[{extra}]" if extra else ".")
    stamp.write_text(wanted)


def run(*command):
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit("Installing failed. With no network, see 'Without a network' in docs/install.md.")


if __name__ == "__main__":
    main(*sys.argv[1:])
