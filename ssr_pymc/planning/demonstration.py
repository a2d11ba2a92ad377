"""Pass-or-fail tests, which count failures at one load and measure no strength."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from scipy.special import betainc, betaincc, betaincinv

from ssr_pymc.common.display import Card, Displayed, Table, counted, format_percent, format_probability
from ssr_pymc.common.limits import MAX_UNITS, check_limit
from ssr_pymc.common.validation import finite_number, probability, whole_number

if TYPE_CHECKING:
    import pandas as pd

#: The designs that are tried fail this many times less often than the target allows.
_BETTER = (1, 2, 5, 10, 100)
#: The shapes that are tried, as multiples of the assumed one.
_SHAPES = (0.5, 0.75, 1.0, 1.25, 1.5)
#: A count that meets the level exactly must not miss it by a rounding.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, repr=False)
class Demonstration(Displayed):
    """A pass-or-fail test, from `demonstration_test`: `n` units at `overload`, of which `failures` may fail."""

    n: int
    overload: float
    failures: int
    reliability: float
    prob: float
    shape: float | None

    @property
    def _severity(self) -> float:
        """A unit's hazard in the test, over its hazard in service."""
        try:
            return self.overload ** (self.shape or 1.0)
        except OverflowError:
            return math.inf

    @property
    def _hazard_shown(self) -> float:
        """The most hazard in the test that a pass leaves credible."""
        return -math.log1p(-betaincinv(self.failures + 1, self.n - self.failures, self.prob))

    def _chance(self, log_reliability: float) -> float:
        """P(Binomial(n, 1 - R^severity) ≤ failures), from whichever of its two chances keeps its digits."""
        log_holds, holders = self._severity * log_reliability, self.n - self.failures
        if log_holds < -1:
            return float(betainc(holders, self.failures + 1, math.exp(log_holds)))
        return float(betaincc(self.failures + 1, holders, -math.expm1(log_holds)))

    def _least_units(self) -> int:
        """The least n that shows the target, or one more than `MAX_UNITS`."""
        too_few, enough = self.failures, MAX_UNITS + 1
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if replace(self, n=middle).pass_chance(self.reliability) <= (1 - self.prob) * _ROUNDING:
                enough = middle
            else:
                too_few = middle
        return enough

    def pass_chance(self, reliability: float) -> float:
        """The chance that a design with this true reliability in service passes the test."""
        return self._chance(math.log(probability("reliability", reliability)))

    def _designs(self) -> list[dict[str, float]]:
        failures = [(1 - self.reliability) / factor for factor in _BETTER]
        return [
            {"reliability": 1 - one, "failure_probability": one, "pass_chance": self._chance(math.log1p(-one))}
            for one in failures
        ]

    def _shapes(self) -> list[dict[str, Any]]:
        rows = []
        for factor in _SHAPES if self.shape is not None and self.overload != 1 else ():
            other = replace(self, shape=factor * (self.shape or 1.0))
            hazard, needed = self._hazard_shown / other._severity if other._severity else math.inf, other._least_units()
            rows.append(
                {
                    "shape": other.shape,
                    "n": needed if needed <= MAX_UNITS else math.nan,
                    "reliability": math.exp(-hazard),
                    "failure_probability": -math.expm1(-hazard),
                    "prob": 1 - other.pass_chance(self.reliability),
                }
            )
        return rows

    @property
    def table(self) -> "pd.DataFrame":
        """The `pass_chance` of designs at the target, and of better ones."""
        import pandas as pd

        return pd.DataFrame(self._designs())

    @property
    def shapes(self) -> "pd.DataFrame":
        """By true shape: the `n` that is needed, the `reliability` that this test shows, and its `prob` for the target.

        It is empty for a test at the service load, where the shape plays no part.
        """
        import pandas as pd

        columns = ["shape", "n", "reliability", "failure_probability", "prob"]
        return pd.DataFrame(self._shapes(), columns=columns).set_index("shape")

    def to_dict(self) -> dict[str, Any]:
        """The test and both tables, as plain values."""
        return {**vars(self), "table": self._designs(), "shapes": self._shapes()}

    def card(self) -> Card:
        load = "the service load" if self.overload == 1 else f"{_rounded_up(self.overload)} times the service load"
        allowed = f"at most {self.failures:,} fail{'s' * (self.failures == 1)}" if self.failures else "none fails"
        lead = (
            f"Test {counted(self.n, 'unit')} at {load}. If {allowed}, R is at least {self.reliability:.15g} "
            f"with {format_percent(self.prob)} confidence."
        )
        designs = [[_shown(row), format_probability(row["pass_chance"])] for row in self._designs()]
        tables, notes = [Table(["true R", "chance of passing"], designs)], []
        if shapes := self._shapes():
            rows = [
                [
                    f"{row['shape']:.4g}",
                    "too many" if math.isnan(row["n"]) else f"{row['n']:,}",
                    _shown(row),
                    format_probability(row["prob"]),
                ]
                for row in shapes
            ]
            tables.append(Table(["true shape", "units needed", "R that a pass shows", "confidence in target"], rows))
            notes.append(
                f"This assumes a Weibull strength with a shape of {self.shape:g}, which the test can't check, and "
                "that units fail in the test as they would in service."
            )
        return Card(lead, tables, notes)


def _shown(row: dict[str, float]) -> str:
    return format_probability(row["reliability"], row["failure_probability"])


def _rounded_up(overload: float) -> str:
    """To five digits. A load that was rounded down would show less than the target."""
    unit = 10.0 ** (math.floor(math.log10(overload)) - 4)
    return f"{math.ceil(overload / unit / _ROUNDING) * unit:.5g}"


def demonstration_test(
    *,
    reliability: float,
    prob: float = 0.95,
    failures: int = 0,
    overload: float = 1,
    shape: float | None = None,
    n: int | None = None,
) -> Demonstration:
    """The units that a pass-or-fail test needs, or the load that it needs for `n` units.

    It finds the least n with P(Binomial(n, 1 - reliability^(overload^shape)) ≤ failures) ≤ 1 - prob.

    Parameters
    ----------
    reliability, prob : float
        A pass is to show that R is at least `reliability`, with the confidence `prob`.
    failures : int
        The most units that may fail.
    overload : float
        The test's load over the load in service.
    shape : float, optional
        The Weibull shape of the strength, which is assumed. Any other load than the service load needs it.
    n : int, optional
        The units at hand. Give it in place of `overload`, to solve for the load.

    Examples
    --------
    >>> demonstration_test(reliability=0.9, prob=0.9).n
    22
    >>> demonstration_test(reliability=0.9, prob=0.9, overload=1.5, shape=2).n
    10
    >>> round(demonstration_test(reliability=0.9, prob=0.9, n=5, shape=2).overload, 3)
    2.091
    """
    reliability, prob = probability("reliability", reliability), probability("prob", prob)
    failures, overload = whole_number("failures", failures, 0), _positive("overload", overload)
    shape = None if shape is None else _positive("shape", shape)
    if n is not None and overload != 1:
        raise ValueError("`n` and `overload` were both given. Leave out the one that is to be solved for.")
    if shape is None and (n is not None or overload != 1):
        raise ValueError(
            "A test at another load than the service load needs `shape`, the Weibull shape of the strength. "
            "Give the least that is plausible."
        )
    test = Demonstration(0, overload, failures, reliability, prob, shape)
    if n is None:
        test = replace(test, n=test._least_units())
        if test.n > MAX_UNITS:
            raise ValueError(f"This test would need more than {MAX_UNITS:,} units. Give a higher `overload`.")
        return test
    test = replace(test, n=whole_number("n", n))
    check_limit("units", test.n, MAX_UNITS, "Check `n`.")
    if test.n <= failures:
        raise ValueError(f"`n` is {n}, and `failures` lets them all fail. Give more units, or allow fewer failures.")
    log_overload = math.log(test._hazard_shown / -math.log(reliability)) / (shape or 1.0)
    if abs(log_overload) > 100:
        raise ValueError(f"With a `shape` of {shape:g}, no load within reason makes {n} units enough. Check it.")
    return replace(test, overload=math.exp(log_overload))


def _positive(name: str, value: Any) -> float:
    if finite_number(name, value) <= 0:
        raise ValueError(f"`{name}` must be positive, but is {value:g}.")
    return float(value)
