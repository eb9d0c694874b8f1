"""A large fleet as a few cohorts of like sites, on which to find a start or an estimate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.fleet import Fleet

_SAMPLE = 40_000  # rows from which the cuts are chosen: more gives the same cohorts, later


def in_cohorts(fleet: Fleet, cohorts: int) -> Fleet:
    """`fleet` with about `cohorts` rows, each the mean of like sites; unchanged if it is that small already.

    Cohorts are cut in turn at the mean of their most varied trait, as in a k-d tree. Sites that the constraints treat
    differently stay apart. Links and depots are left out.
    """
    return in_common_cohorts([fleet], cohorts)[0]


def in_common_cohorts(fleets: Sequence[Fleet], cohorts: int) -> list[Fleet]:
    """The same for the scenarios of one fleet, with each cohort standing for the same sites in all of them."""
    sites = fleets[0].sites
    if len(sites) <= cohorts:
        return list(fleets)
    standing = np.where(sites.earliest.min(axis=0) < fleets[0].years, -1, sites.kit)
    keys = ((*f.sites.earliest, f.sites.deadline, f.sites.last, *f.sites.groups) for f in fleets)
    cell, traits = numbered(*(key for own in keys for key in own), standing), np.vstack(list(map(_traits, fleets)))
    while len(traits) and (cells := cell.max() + 1) < cohorts:
        cell = _halve(cell, traits, most=cohorts - cells)
        if cell.max() + 1 == cells:
            break
    count = np.bincount(cell, sites.count)
    shares = scipy.sparse.csr_array((sites.count / count[cell], (cell, np.arange(len(sites)))))
    member = np.zeros(len(count), dtype=np.intp)
    member[cell] = np.arange(len(cell))

    def mean(figures: FloatArray) -> FloatArray:
        means = [shares @ figure for figure in figures.reshape(-1, len(sites))]
        return np.reshape(means, (*figures.shape[:-1], len(count)))

    def merged(fleet: Fleet) -> Fleet:
        means = fleet.without_depots().take(member, mean)
        together = replace(means.sites, count=np.rint(count).astype(np.int64))
        return replace(means, candidates=replace(means.candidates, sites=together))

    return list(map(merged, fleets))


def _traits(fleet: Fleet) -> FloatArray:
    """By (trait, row), in typical sizes: the savings at three dates, and what a conversion uses of each constraint."""
    dates, constraints = sorted({0, fleet.years // 3, 2 * fleet.years // 3}), fleet.constraints
    savings = np.nan_to_num(fleet.saving[dates], neginf=0).reshape(-1, len(fleet.sites))
    traits = [savings / fleet.candidates.typical_saving]
    for family, columns in constraints:
        use = family.in_year(0, fleet.years - 1) + family.in_year(0, 0)
        traits.append(np.broadcast_to(use, (len(use), len(fleet.sites))) / constraints.typical_use[columns.start])
    stacked = np.vstack(traits, dtype=np.float32)
    return stacked[np.ptp(stacked, axis=1) > 0]


def numbered(*keys: IntArray) -> IntArray:
    """The distinct combinations of `keys`, numbered from 0 in order of appearance."""
    return pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys))), sort=False).ngroup().to_numpy()


def _halve(cell: IntArray, traits: np.ndarray, *, most: int) -> IntArray:
    """Cut up to `most` cells, the most varied first, each at the mean of the trait in which it varies most."""
    step, cells = max(1, len(cell) // _SAMPLE), cell.max() + 1
    some, seen = cell[::step], traits[:, ::step]
    members = np.maximum(np.bincount(some, minlength=cells), 1)
    means = np.stack([np.bincount(some, trait, cells) for trait in seen]) / members
    scatter = np.stack([np.bincount(some, (t - mean[some]) ** 2, cells) for t, mean in zip(seen, means, strict=True)])
    widest, width = scatter.argmax(axis=0), scatter.max(axis=0)
    cut = np.argsort(-width, kind="stable")[: min(most, int((width > max(1e-10, width.mean() / 4)).sum()))]
    new = np.arange(cells)
    new[cut] = cells + np.arange(len(cut))
    above = traits[widest[cell], np.arange(len(cell))] > means[widest, np.arange(cells)][cell]
    return np.where(above, new[cell], cell)
