"""Distributions whose parameters are known."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample, is_censored_data
from ssr_pymc.censoring.schemes import Complete, Scheme, check_scheme
from ssr_pymc.common.validation import Array, Seed, as_floats, finite_number, generator, is_number
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT, scipy_family
from ssr_pymc.families.moved import moved_links
from ssr_pymc.families.names import by_own_names, labelled
from ssr_pymc.families.numeric import formula_on_arrays
from ssr_pymc.families.registry import get_family
from ssr_pymc.families.scaled import scaled_links


class Known:
    """A distribution with known parameters, which may be arrays that broadcast.

    Parameters
    ----------
    family : str or distribution class
    **parameters
        A value for each of the family's parameters. `shape` and `scale` stand for its one parameter of that kind.

    Examples
    --------
    >>> load = Known("weibull", alpha=3, beta=250)
    >>> round(float(load.quantile(0.5)), 2)
    221.25
    >>> load.draw(Complete(20), random_seed=1).n
    20
    """

    family: Family
    #: The parameters as we carry them: see `Parameter.link`.
    links: tuple[Array, ...]

    def __init__(self, family: Any, **parameters: Any) -> None:
        self.family = get_family(family)
        parameters = by_own_names(self.family, parameters)
        missing = [labelled(self.family, name) for name in self.family.names if name not in parameters]
        if missing:
            raise ValueError(f"A known {self.family.name} needs a value for {' and '.join(missing)}.")
        self._values = {name: checked_parameter(self.family, name, parameters[name]) for name in self.family.names}
        self.links = tuple(self.family.parameter(name).link(value) for name, value in self._values.items())
        try:
            self.shape  # noqa: B018
        except ValueError:
            shapes = ", ".join(f"{name} {value.shape}" for name, value in self._values.items())
            raise ValueError(f"The parameters' shapes don't broadcast: {shapes}.") from None

    @classmethod
    def from_links(cls, family: Family, links: Sequence[Any]) -> "Known":
        """A distribution from the links of its parameters, unchecked."""
        known = cls.__new__(cls)
        known.family, known.links, known._values = family, tuple(np.asarray(link, dtype=float) for link in links), {}
        return known

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name."""
        pairs = zip(self.family.parameters, self.links, strict=True)
        values = self._values or {parameter.name: parameter.value(link) for parameter, link in pairs}
        return {name: value if np.ndim(value) else float(value) for name, value in values.items()}

    @property
    def name(self) -> str:
        """What a plot calls it."""
        return self.family.name

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the parameters broadcast to."""
        return np.broadcast_shapes(*(np.shape(link) for link in self.links))

    def __getitem__(self, index: Any) -> "Known":
        """Index every parameter alike: `known[:, None]` lets a vector of distributions meet a vector of x."""
        return Known.from_links(self.family, [np.broadcast_to(link, self.shape)[index] for link in self.links])

    __iter__ = None

    def moved(self, shift: Any) -> "Known":
        """The distribution of exp(shift) × X if the family is positive, and otherwise of shift + X."""
        return Known.from_links(*moved_links(self.family, self.links, shift))

    def scaled(self, factor: float) -> "Known":
        """The distribution of `factor` × X, for a positive factor."""
        if finite_number("factor", factor) <= 0:
            raise ValueError(f"`factor` must be positive, but is {factor:g}.")
        return Known.from_links(*scaled_links(self.family, self.links, factor))

    def _formula(self, name: str, *arguments: Any) -> Array:
        return formula_on_arrays(self.family, name)(*arguments, *self.links)

    def log_pdf(self, x: Any) -> Array:
        """The log density."""
        return self._formula("log_pdf", x)

    def log_cdf(self, x: Any) -> Array:
        """log P(X ≤ x)."""
        return self._formula("log_cdf", x)

    def log_survival(self, x: Any) -> Array:
        """log P(X > x)."""
        return self._formula("log_survival", x)

    def log_row(self, lower: Any, upper: Any) -> Array:
        """The log-likelihood of one unit in each row of a `Sample`."""
        return self._formula("log_row", lower, upper)

    def log_rows(self, sample: Sample, rows: Any = slice(None)) -> Array:
        """`log_row` of a sample's `rows`, given that each unit was seen inside its truncation."""
        logs = self.log_row(sample.lower[rows], sample.upper[rows])
        if not sample.rows.is_truncated:
            return logs
        floor = -np.inf if sample.truncated_below is None else sample.truncated_below[rows]
        ceiling = np.inf if sample.truncated_above is None else sample.truncated_above[rows]
        with np.errstate(invalid="ignore"):
            return logs - np.where(np.isinf(floor) & np.isinf(ceiling), 0.0, self.log_row(floor, ceiling))

    def log_likelihood(self, sample: Sample) -> float:
        """The censored log-likelihood of a sample, without the scheme's constant."""
        return float(np.sum(sample.count * self.log_rows(sample)))

    def quantile(self, prob: Any) -> Array:
        """The value below which the probability `prob` lies."""
        prob = as_floats("prob", prob)
        if not np.all((prob >= 0) & (prob <= 1)):
            raise ValueError(f"`prob` must lie between 0 and 1, but is {prob}.")
        with np.errstate(divide="ignore"):
            return self.quantile_from_logs(np.log(prob), np.log1p(-prob))

    def quantile_from_logs(self, log_cdf: Any, log_survival: Any) -> Array:
        """The quantile from the logs of both tails, which is accurate far into either."""
        return self._formula("quantile", log_cdf, log_survival)

    def inverse_hazard(self, hazard: Array) -> Array:
        """The x at which -log S(x) is `hazard`; of standard exponentials, it gives random draws."""
        return formula_on_arrays(self.family, "inverse_hazard")(hazard, *self.links)

    def simulate(self, scheme: Scheme, count: int, rng: np.random.Generator) -> Rows:
        """A batch of `count` samples; vector parameters give each sample its own."""
        rows = scheme.simulate((self[:, None] if self.shape else self).inverse_hazard, count, rng)
        return rows.under(scheme.counts_failures)

    def draw(self, scheme: Scheme | int, random_seed: Seed = None) -> Sample:
        """A random sample under `scheme`; a number stands for a complete sample of that size."""
        scheme = Complete(scheme) if is_number(scheme) else check_scheme(scheme)  # type: ignore[arg-type]
        if self.shape:
            raise ValueError(f"`draw` needs one value of each parameter, but they have shape {self.shape}.")
        return Sample.from_rows(self.simulate(scheme, 1, generator(random_seed)), scheme)

    def __repr__(self) -> str:
        if not self.family.parameters:
            return self.family.definition
        show = partial(np.array2string, threshold=6, formatter={"float": "{:.6g}".format})
        arguments = ", ".join(f"{name}={show(np.asarray(value))}" for name, value in self.parameters.items())
        return f"{self.family.name}({arguments})"


def checked_parameter(family: Family, name: str, value: Any) -> Array:
    """`value` as an array, if the family's parameter can take it."""
    parameter, values = family.parameter(name), as_floats(name, value)
    for bad in values[~((values > parameter.lower) & (values < parameter.upper))].ravel()[:1]:
        raise ValueError(f"`{name}` of {family.name} must be {parameter.domain}, but is {bad:g}.")
    return values


def as_known(name: str, given: Any) -> Known | None:
    """`given` as a `Known` if it is one, a frozen SciPy distribution or a number; otherwise None."""
    if isinstance(given, Known):
        return given
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if is_number(given):
        return Known(CONSTANT, value=finite_number(name, given))
    if type(given).__module__.startswith("scipy.stats") and not is_censored_data(given):
        return Known(scipy_family(name, given))
    return None
