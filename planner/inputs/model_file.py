"""A model file and the data files that it names, held in memory so that a run needs no shared disk."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from planner.errors import InputError
from planner.inputs import ceilings
from planner.inputs.files import decode, read_bytes
from planner.inputs.overrides import Document


@dataclass(frozen=True)
class ModelFile:
    """The document as typed, scenarios included, and each data file read so far, by the name that the model uses."""

    path: Path
    document: Document
    files: dict[str, bytes] = field(default_factory=dict, repr=False)

    def locate(self, name: str) -> Path:
        """Where the data file `name` lies: paths are relative to the model file."""
        return self.path.parent / name.replace("\\", "/")

    def read(self, name: str, *, key: str) -> bytes:
        """The data file that the model's `key` calls `name`."""
        if name not in self.files:
            try:
                self.files[name] = read_bytes(self.locate(name))
            except InputError as error:
                raise InputError(f"{self.path}: {key}: {error}") from None
        return self.files[name]


def open_model(path: str | Path) -> ModelFile:
    """Read a TOML model file, or the `model.toml` of a folder."""
    path = Path(path)
    if path.is_dir():
        path /= "model.toml"
    text = decode(read_bytes(path, most=ceilings.MODEL_FILE_BYTES), name=str(path))
    try:
        return ModelFile(path, tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
