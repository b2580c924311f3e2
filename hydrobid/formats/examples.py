"""The example files that are installed with the package."""

from __future__ import annotations

from pathlib import Path

from hydrobid.errors import Fault, raise_faults
from hydrobid.files.atomic import check_writable, replace_files
from hydrobid.files.text import FilePath

FOLDERS = ("topologies", "trees", "studies", "studies/three-bus")


def write_examples(folder: FilePath) -> list[Path]:
    """Copy the examples into a folder. A changed copy is never overwritten."""
    copies = {
        Path(folder, name, file.name): file.read_bytes()
        for name in FOLDERS
        for file in sorted(_shipped(name).iterdir())
        if file.suffix in (".yaml", ".csv")
    }
    check_writable(folder)
    problem = "this file differs from the example. Move it away, or choose another folder."
    changed = [path for path, new in copies.items() if path.is_file() and path.read_bytes() != new]
    raise_faults(folder, [Fault(str(path), problem) for path in changed])
    for own in (Path(folder, name) for name in FOLDERS):
        replace_files(own, {path.name: new for path, new in copies.items() if path.parent == own})
    return list(copies)


def _shipped(name: str) -> Path:
    """A wheel holds them all. In a checkout, the topologies and trees lie at the top."""
    package = Path(__file__).parent.parent
    return own if (own := package / "examples" / name).is_dir() else package.parent / name
