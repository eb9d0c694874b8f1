"""Users' files as bytes and as text."""

from pathlib import Path

from planner.errors import InputError
from planner.inputs import ceilings


def read_bytes(path: Path, *, most: int = ceilings.FILE_BYTES) -> bytes:
    """The whole file, unless it is missing, unreadable or larger than `most` bytes."""
    try:
        size = path.stat().st_size
        if size > most:
            raise InputError(f"{path}: the file has {size:,} bytes; the most accepted is {most:,}")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def decode(data: bytes, *, name: str) -> str:
    """The text of a file."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{name}: not UTF-8 text") from None
