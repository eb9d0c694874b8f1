"""`planner init`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import typed


def init(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A shipped model.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it; by default, NAME.")] = None,
) -> None:
    """Copy a shipped model to a folder, or list them."""
    from planner.inputs import starter

    if name is None:
        for model, kind, description in starter.catalogue():
            print(f"{model:<16}{kind:<11}{description}")
        print("\nCopy one with: planner init NAME DIR")
        return
    path = starter.copy_model(name, folder or Path(name))
    print(f"Wrote {path}. Plan it with:\n  {typed('planner', 'run', path, '--out', path.parent / 'result')}")
