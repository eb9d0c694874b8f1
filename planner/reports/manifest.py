"""The list of a result's files, which tells them from the user's own and shows when one has changed."""

import json
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

from planner.errors import InputError
from planner.problems.result import RESULT_FORMAT
from planner.reports.swap import locate, stays_inside

MANIFEST = ".planner-manifest.json"


@dataclass(frozen=True)
class Manifest:
    """`files` has the checksum of each file written; `shared`, of each that the user already had, byte for byte."""

    files: dict[str, str] = field(default_factory=dict)
    shared: dict[str, str] = field(default_factory=dict)
    valuation: bool = False

    def encode(self) -> bytes:
        """The manifest's file."""
        return json.dumps({"format": RESULT_FORMAT, **asdict(self)}, indent=1).encode() + b"\n"


def checksum(content: bytes) -> str:
    """Enough to notice an edit."""
    return f"{len(content)}-{zlib.crc32(content):08x}"


def read_manifest(folder: Path) -> Manifest:
    """The manifest of the result in `folder`: an empty one if there is none."""
    try:
        stored = json.loads(locate(folder, MANIFEST).read_bytes())
        if stored["format"] != RESULT_FORMAT:
            raise InputError(
                f"{folder}: the result has format {stored['format']}, and this version of the planner knows format "
                f"{RESULT_FORMAT}; use the version that wrote it, or another folder"
            )
        manifest = Manifest(dict(stored["files"]), dict(stored["shared"]), bool(stored["valuation"]))
        if all(map(stays_inside, manifest.files)):
            return manifest
    except (FileNotFoundError, NotADirectoryError):
        return Manifest()
    except OSError as error:
        raise InputError(f"{folder / MANIFEST}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{folder / MANIFEST}: damaged; run the model again with another --out folder")
