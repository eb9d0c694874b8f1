"""Replace a set of files in a folder all at once, whatever else the folder holds.

New files are written to `STAGE/new`, and the old ones are hard-linked into `STAGE/old`. Every name then becomes a
symbolic link through `STAGE/current`, which points at `old`: nothing has changed for a reader. One rename points
`current` at `new`, and the links give way to the files themselves. So a kill at any moment leaves all the old files
or all the new.

Where links cannot be made (Windows, FAT), the old files all move out to `STAGE/old` before the new ones move in. A kill
between those renames leaves files missing from the folder, never mixed, and `locate` still finds the old ones.
"""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

STAGE = ".planner-saving"
_JOURNAL = "journal.json"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty folder for the new files. On leaving, `folder` has plain files: the new if `swap` was done."""
    with _locked(folder):
        _settle(folder)
        try:
            (folder / STAGE / "new").mkdir(parents=True)
            yield folder / STAGE / "new"
        finally:
            _settle(folder)


def swap(folder: Path, *, old: list[str], new: list[str]) -> None:
    """Put the staged files `new` in the place of the files `old`. Without links, `new` arrive in the order given."""
    stage = folder / STAGE
    write_file(stage / "draft", json.dumps({"old": old, "new": new}).encode())
    (stage / "draft").replace(stage / _JOURNAL)
    for root, names in ((stage / "old", old), (folder, new)):
        for name in names:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
    if _prepare_links(folder, old):
        for name in dict.fromkeys([*old, *new]):
            _link(folder / name, _through_current(name), stage)
        _link(stage / "current", Path("new"), stage)
        return
    for name in reversed(old):
        (stage / "old" / name).unlink(missing_ok=True)
        (folder / name).replace(stage / "old" / name)
    for name in new:
        (stage / "new" / name).replace(folder / name)
    (stage / _JOURNAL).unlink()
    _prune(folder, old)


def locate(folder: Path, name: str) -> Path:
    """Where to read the file `name` of the last whole set, even after a swap that was cut short."""
    stage, journal = folder / STAGE, _journal(folder)
    if journal is None or _swapped(stage):
        return folder / name
    if (stage / "old" / name).exists() or (name in journal["new"] and name not in journal["old"]):
        return stage / "old" / name
    return folder / name


def write_file(path: Path, content: bytes) -> None:
    """Write a file through to the disk, where a lack of space shows."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def stays_inside(name: object) -> bool:
    """Whether `name` is a relative path that cannot lead out of its folder, on any system."""
    if not isinstance(name, str) or "\0" in name:
        return False
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make a second process that saves to `folder` wait, where the system can."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _prepare_links(folder: Path, old: list[str]) -> bool:
    stage = folder / STAGE
    if sys.platform == "win32":  # a link to a folder cannot be replaced in one step
        return False
    try:
        (stage / "current").symlink_to("old")
        for name in old:
            os.link(folder / name, stage / "old" / name)
    except OSError:
        return False
    return True


def _through_current(name: str) -> Path:
    return Path(*[".."] * (len(PurePosixPath(name).parts) - 1), STAGE, "current", name)


def _link(path: Path, target: Path, stage: Path) -> None:
    (stage / "link").symlink_to(target)
    (stage / "link").replace(path)


def _swapped(stage: Path) -> bool:
    return (stage / "current").is_symlink() and (stage / "current").readlink() == Path("new")


def _journal(folder: Path) -> dict[str, list[str]] | None:
    try:
        journal = json.loads((folder / STAGE / _JOURNAL).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    return {side: list(filter(stays_inside, journal[side])) for side in ("old", "new")}


def _settle(folder: Path) -> None:
    """Finish a swap that passed its turning point, or undo one that did not. It needs no space and may be repeated."""
    stage = folder / STAGE
    if journal := _journal(folder):
        side = "new" if _swapped(stage) else "old"
        if side == "old":
            for name in reversed(journal["new"]):
                if not (stage / "new" / name).exists() and (folder / name).exists():
                    (folder / name).replace(stage / "new" / name)
        for name in dict.fromkeys([*journal[side], *journal["old"], *journal["new"]]):
            path, kept = folder / name, stage / side / name
            linked = path.is_symlink() and path.readlink() == _through_current(name)
            if kept.exists() and (linked or not path.exists()):
                kept.replace(path)
            elif linked:
                path.unlink()
        _prune(folder, [*journal["old"], *journal["new"]])
        (stage / _JOURNAL).unlink()
    if stage.exists():
        shutil.rmtree(stage)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the sub-folders of `names` that are now empty."""
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
