"""When a learning curve cannot be fitted, and when its fit should not be taken at its word."""

import numpy as np

from planner.errors import InputError
from planner.fitting.cost_history import Costs, Settings
from planner.fitting.figures import percent
from planner.fitting.records import Records
from planner.inputs.flags import flag
from planner.problems.result import listed
from planner.valuation.calibration.curves import CurveFit, variance_inflation

_SPARE_RECORDS = 2  # beyond one for each parameter
_COLLINEAR = 10  # the variance inflation at which factors can hardly be told apart


def refuse_unfittable(records: Records, settings: Settings, costs: Costs) -> None:
    """Raise InputError for too few records, a constant column, factors that are one, or a floor above a cost."""
    frame, needed = costs.frame, 1 + len(costs.factors) + settings.fit_floor + _SPARE_RECORDS
    if len(frame) < needed:
        way_out = "for two projections, use --implied" if len(frame) == 2 else "add records, or fit fewer factors"
        left_out = [warning for warning in records.warnings if "left out" in warning]
        fault = f"{records.name}: too few records: {len(frame)} can be used, and this fit needs {needed}; {way_out}"
        raise InputError(fault + "".join(f". {warning}" for warning in left_out))
    if constant := [key for key in ("cost", *costs.factors) if np.ptp(np.log(frame[key])) < 1e-9]:
        raise InputError(
            *(
                f"{records.name}: column {records.headers[costs.indices[key]]} is constant, at {frame[key].iloc[0]:g} "
                f"in every row, so it shows no learning; give {flag(key)} a column that varies"
                for key in constant
            )
        )
    if alike := [flag(name) for name, inflation in variance_inflation(costs.factors).items() if np.isinf(inflation)]:
        raise InputError(
            f"{records.name}: {listed(alike)} are collinear: they move exactly together, so no fit can tell "
            "them apart; leave one out"
        )
    lowest = frame.loc[frame["cost"].idxmin()]
    if settings.floor >= lowest["cost"]:
        raise InputError(
            f"--floor: found {settings.floor:g}, but row {lowest['row']:.0f} of {records.name} has a cost of "
            f"{lowest['cost']:g}; the floor is in the unit of the costs, and must be below them all"
        )


def cautions(fit: CurveFit, settings: Settings, costs: Costs) -> list[str]:
    """What a careful analyst would add to the figures."""
    found = []
    for name in fit.names:
        rate, words = fit.rate(name), name.replace("_", " ")
        if rate.value < 0:
            found.append(f"costs rose with {words}: a rising cost is a negative rate, which a model takes as 0")
        elif rate.low < 0:
            found.append(f"the interval for {words} includes zero: the records do not show that it lowers the cost")
    if fit.autocorrelation_p_value < 0.05 and fit.durbin_watson < 2:
        _, low, high = fit.rate("experience", robust=True)
        wider = high - low > fit.rate("experience").high - fit.rate("experience").low
        found.append(
            f"the residuals are autocorrelated (Durbin-Watson {fit.durbin_watson:.2f}), so the intervals are too narrow"
            + (f"; allowing for it, the learning rate's is at least {percent(low)} to {percent(high)}" if wider else "")
        )
    if alike := [name.replace("_", " ") for name, inflation in fit.inflation.items() if inflation > _COLLINEAR]:
        found.append(
            f"{listed(alike)} {'are' if alike[1:] else 'is'} collinear (variance inflation "
            f"{max(fit.inflation.values()):,.0f}): the joint effect is clearer than each rate"
        )
    if settings.fit_floor and fit.fitted_floor().low == 0:
        found.append("the floor's interval reaches zero: the records do not show a floor")
    return found + _record_cautions(settings, costs)


def _record_cautions(settings: Settings, costs: Costs) -> list[str]:
    frame, found = costs.frame, []
    for key in ("experience", "research"):
        if getattr(settings, f"yearly_{key}") and not getattr(settings, f"initial_{key}"):
            found.append(f"{key} before the first row is taken as none, which bends the fit; see --initial-{key}")
        elif (
            key in frame
            and not getattr(settings, f"yearly_{key}")
            and not (key == "research" and settings.depreciation)
        ):
            falls = frame["row"][frame[key].diff() < 0]
            if len(falls):
                found.append(
                    f"{key} should be cumulative, but it falls in row {falls.iloc[0]}"
                    f"{f' and {len(falls) - 1} more' if len(falls) > 1 else ''}; if it is yearly, add --yearly-{key}"
                )
    if (doublings := np.ptp(np.log2(frame["experience"]))) < 2:
        found.append(f"the records span only {doublings:.1f} doublings of experience, too few to project far from")
    return found
