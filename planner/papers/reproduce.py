"""The source papers' printed figures beside ours."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd

from planner import __version__
from planner.papers.figure import Figure, Verdict
from planner.problems.result import RESULT_FORMAT, Result
from planner.reports.folder import check_destination, save

PAPERS = {
    "Lange and Poulsen": "lange_poulsen",
    "Davis and Owens": "davis_owens",
    "Das Gupta": "das_gupta",
    "Banerjee": "banerjee",
    "Technology learning report": "technology_learning",
}
_NUMBERS = ["printed", "ours", "with_slip", "tolerance"]


def reproduce(
    *, out: str | Path | None = None, report: bool = True, progress: Callable[[str], None] | None = None
) -> Result:
    """Recompute the source papers' figures, and save the result in the folder `out` if one is given.

    The table `figures` has the columns `paper`, `figure`, `unit`, `printed`, `ours`, `with_slip`, `tolerance`,
    `verdict` and `reason`. Each paper also has a table of the same rows, rounded for reading.
    """
    if out is not None:
        check_destination(out, names=["figures.csv"], report=report, valuation=True)
    papers = {}
    for paper, module in PAPERS.items():
        if progress:
            progress(f"Recomputing {paper}")
        papers[paper] = import_module(f"planner.papers.{module}").figures()
    result = _result(papers)
    return result if out is None else replace(result, warnings=save(result, out, report=report, valuation=True))


def _result(papers: dict[str, list[Figure]]) -> Result:
    counts = Counter(figure.verdict for figures in papers.values() for figure in figures)
    keys = ("reproduced", "reproduced_with_slip", "not_reproducible", "not_printed")
    tally = {key: counts[verdict] for key, verdict in zip(keys, Verdict, strict=True)}
    name = "The source papers' figures beside ours"
    return Result(
        summary={"format": RESULT_FORMAT, "name": name, "planner_version": __version__, **tally},
        tables={"figures": _in_full(papers), **{paper: _for_reading(figures) for paper, figures in papers.items()}},
        headlines=[
            f"Of {counts.total() - counts[Verdict.NOT_PRINTED]} printed figures, {counts[Verdict.REPRODUCED]} are "
            f"reproduced, {counts[Verdict.WITH_SLIP]} are reproduced only with the paper's slip, and "
            f"{counts[Verdict.NOT_REPRODUCIBLE]} are not reproducible.",
            'A row that says "worst of" stands for a whole table, by the entry that agrees least.',
        ],
        units=dict.fromkeys(tally, "figures") | dict.fromkeys(_NUMBERS, ""),  # each row has its own unit
        shown=list(papers),
    )


def _in_full(papers: dict[str, list[Figure]]) -> pd.DataFrame:
    rows = [
        (paper, row.name, row.unit, row.printed, row.ours, row.with_slip, row.tolerance, str(row.verdict), row.reason)
        for paper, figures in papers.items()
        for row in figures
    ]
    return pd.DataFrame(rows, columns=["paper", "figure", "unit", *_NUMBERS, "verdict", "reason"])


def _for_reading(figures: list[Figure]) -> pd.DataFrame:
    rows = [
        (
            f"{row.name} ({row.unit})" if row.unit else row.name,
            "" if row.printed is None else f"{row.printed:.12g}",
            f"{row.ours:z.{row.decimals}f}",
            _verdict(row),
        )
        for row in figures
    ]
    return pd.DataFrame(rows, columns=["figure", "printed", "ours", "verdict"])


def _verdict(row: Figure) -> str:
    slip = ""
    if row.with_slip is not None and row.verdict is not Verdict.REPRODUCED:
        link = ", which gives" if row.verdict is Verdict.WITH_SLIP else "; with the slip, we get"
        slip = f"{link} {row.with_slip:z.{row.decimals}f}"
    return f"{row.verdict.capitalize()}{slip}. {row.reason}".strip()
