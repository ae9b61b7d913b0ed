"""Replace a wiring file, and keep the one before, which may hold what was typed by hand."""

from pathlib import Path

from jacket_config.wiring import Wiring, save_wiring
from storage.output import writing


def replace_wiring(wiring: Wiring, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        with writing(path.with_stem(f"{path.stem}-previous"), force=True) as temporary:
            temporary.write_bytes(path.read_bytes())
    with writing(path, force=True) as temporary:
        save_wiring(wiring, temporary)
