"""The general learning curve, `cost = floor + constant × Π factor^-exponent`, and its fit to log costs."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.valuation.calibration import CONFIDENCE, Estimate


def general_cost(
    *, constant: float, factors: Mapping[str, ArrayLike], exponents: Mapping[str, float], floor: float = 0.0
) -> FloatArray:
    """Box 1.2 of the technology learning report, whose factors are production, R&D, plant scale and unit size."""
    logs = sum(-exponents[name] * np.log(np.asarray(values, dtype=float)) for name, values in factors.items())
    return np.asarray(floor + constant * np.exp(logs))


@dataclass(frozen=True)
class CurveFit:
    """A fitted curve. `parameters` are the log constant, an exponent for each of `names`, and the floor if fitted.

    `robust_covariance` allows for autocorrelated residuals (Newey-West), which `autocorrelation_p_value` tests for
    (Breusch-Godfrey, one lag). `inflation` is each factor's variance inflation by the others.
    """

    names: tuple[str, ...]
    parameters: FloatArray
    floor: float
    covariance: FloatArray
    robust_covariance: FloatArray
    degrees_of_freedom: int
    residual_variance: float
    r_squared: float
    durbin_watson: float
    autocorrelation_p_value: float
    inflation: Mapping[str, float]

    def exponent(self, name: str, *, robust: bool = False) -> Estimate:
        """`b` of `cost - floor ~ factor^-b`."""
        return self._parameter(1 + self.names.index(name), self.robust_covariance if robust else self.covariance)

    def rate(self, name: str, *, robust: bool = False) -> Estimate:
        """The share of the cost above the floor that a doubling of the factor removes."""
        with np.errstate(over="ignore"):
            return Estimate(*map(float, 1 - np.exp2(-np.array(self.exponent(name, robust=robust)))))

    def fitted_floor(self) -> Estimate:
        """The floor of a fit that estimated it."""
        _, low, high = self._parameter(len(self.names) + 1, self.covariance)
        return Estimate(self.floor, max(low, 0.0), high)

    def predict(self, factors: Mapping[str, ArrayLike]) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The median cost at `factors`, and the low and high ends of the band that holds 95% of single records."""
        logs, slopes = _log_cost(self.parameters, _design({name: factors[name] for name in self.names}), self.floor)
        variance = self.residual_variance + np.einsum("ij,jk,ik->i", slopes, self.covariance, slopes)
        reach = self._quantile() * np.sqrt(np.maximum(variance, 0))
        with np.errstate(over="ignore"):
            return np.exp(logs), np.exp(logs - reach), np.exp(logs + reach)

    def _quantile(self) -> float:
        from scipy.stats import t

        return float(t.ppf((1 + CONFIDENCE) / 2, self.degrees_of_freedom))

    def _parameter(self, position: int, covariance: FloatArray) -> Estimate:
        value = float(self.parameters[position])
        reach = self._quantile() * float(np.sqrt(max(covariance[position, position], 0)))
        return Estimate(value, value - reach, value + reach)


def variance_inflation(factors: Mapping[str, ArrayLike]) -> dict[str, float]:
    """By how much the other factors widen the variance of each one's exponent: infinite if they determine it."""
    design, inflation = _design(factors), {}
    for position, name in enumerate(factors, start=1):
        own, others = design[:, position], np.delete(design, position, axis=1)
        unexplained = np.var(own - others @ np.linalg.lstsq(others, own)[0])
        inflation[name] = float(np.var(own) / unexplained) if unexplained > 1e-10 * np.var(own) else np.inf
    return inflation


def fit_curve(*, cost: ArrayLike, factors: Mapping[str, ArrayLike], floor: float | None = 0.0) -> CurveFit:
    """Least squares on log cost, for records in order of time. A `floor` of None is estimated too.

    With no floor this is the ordinary log-log regression. With one, intervals come from the linearised curve.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.stattools import durbin_watson

    logs, design = np.log(np.asarray(cost, dtype=float)), _design(factors)
    parameters = np.linalg.lstsq(design, logs)[0] if floor == 0 else _fit_with_floor(logs, design, floor)
    floor = float(parameters[-1]) if floor is None else floor
    fitted, slopes = _log_cost(parameters, design, floor)
    residuals, sizes = logs - fitted, np.linalg.norm(slopes, axis=0) + np.finfo(float).tiny ** 0.25
    linearised = OLS(residuals, slopes / sizes, hasconst=True)
    with warnings.catch_warnings(action="ignore"):  # a floor that swallows the curve leaves the slopes singular
        plain = linearised.fit()
        robust = linearised.fit(cov_type="HAC", cov_kwds={"maxlags": int(len(logs) ** 0.5), "use_correction": True})
    exact = bool(np.std(residuals) < 1e-7)
    return CurveFit(
        names=tuple(factors),
        parameters=parameters,
        floor=floor,
        covariance=plain.cov_params() / np.outer(sizes, sizes),
        robust_covariance=robust.cov_params() / np.outer(sizes, sizes),
        degrees_of_freedom=len(logs) - len(parameters),
        residual_variance=float(plain.scale),
        r_squared=float(1 - np.mean(residuals**2) / np.var(logs)),
        durbin_watson=np.nan if exact else float(durbin_watson(residuals)),
        autocorrelation_p_value=np.nan if exact else _autocorrelation_p_value(plain),
        inflation=variance_inflation(factors),
    )


def _design(factors: Mapping[str, ArrayLike]) -> FloatArray:
    logs = [-np.log(np.atleast_1d(np.asarray(values, dtype=float))) for values in factors.values()]
    return np.column_stack(np.broadcast_arrays(1.0, *logs))


def _log_cost(parameters: FloatArray, design: FloatArray, floor: float) -> tuple[FloatArray, FloatArray]:
    """Log cost, and its derivative by each parameter. A parameter beyond the design's is the floor."""
    width = design.shape[1]
    floor_fitted = len(parameters) > width
    floor = parameters[-1] if floor_fitted else floor
    learnable = design @ parameters[:width]
    logs = np.logaddexp(learnable, np.log(floor)) if floor > 0 else learnable
    slopes = design * np.exp(learnable - logs)[:, None]
    return logs, np.column_stack([slopes, np.exp(-logs)]) if floor_fitted else slopes


def _fit_with_floor(logs: FloatArray, design: FloatArray, floor: float | None) -> FloatArray:
    from scipy.optimize import least_squares

    cost, width = np.exp(logs), design.shape[1]
    fits = []
    for guess in [floor] if floor is not None else cost.min() * np.array([0.01, 0.5, 0.9]):
        start = np.linalg.lstsq(design, np.log(cost - guess))[0]
        bounds: Any = (-np.inf, np.inf)
        if floor is None:
            start, bounds = np.append(start, guess), ([-np.inf] * width + [0], [np.inf] * width + [cost.max()])
        fits.append(
            least_squares(
                lambda parameters: _log_cost(parameters, design, floor or 0.0)[0] - logs,
                start,
                jac=lambda parameters: _log_cost(parameters, design, floor or 0.0)[1],
                bounds=bounds,
                x_scale="jac",
            )
        )
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


def _autocorrelation_p_value(regression: Any) -> float:
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey

    with warnings.catch_warnings(action="ignore"):
        return float(acorr_breusch_godfrey(regression, nlags=1)[1]) if regression.df_resid >= 4 else np.nan
