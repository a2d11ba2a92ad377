"""One row of a study's table: an estimator, with its loss, its interval and any model of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from ssr_pymc.bayes.losses import Loss, as_loss
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.classical.intervals import METHODS as CONFIDENCE_INTERVALS
from ssr_pymc.common.limits import MAX_RESAMPLES, check_limit
from ssr_pymc.common.validation import whole_number
from ssr_pymc.errors import unknown

_CREDIBLE_INTERVALS = ("hpd", "equal_tailed")
#: Each estimator's intervals, the default first.
INTERVALS: dict[str, tuple[str, ...]] = {
    "mle": (*CONFIDENCE_INTERVALS, "none"),
    "penalized_mle": ("logit", "wald", "profile", "bootstrap", "none"),
    "umvue": ("none", "exact"),
    "bootstrap": ("bootstrap", "none"),
    "lindley": ("none",),
    "posterior": (*_CREDIBLE_INTERVALS, "none"),
    "gibbs": (*_CREDIBLE_INTERVALS, "none"),
    "exact": (*_CREDIBLE_INTERVALS, "none"),
}
BAYESIAN = ("lindley", "posterior", "gibbs", "exact")
MODEL_OPTIONS = ("family", "shared", "fixed", "priors", "penalize_posterior")
_CHAIN_SIZES = {"draws": 500, "tune": 200, "chains": 4}
_RESAMPLES = 1000
#: Split R-hat and the effective sample size mean nothing on shorter chains.
_FEWEST_DRAWS = 20


@dataclass(frozen=True, repr=False)
class Method:
    """An estimator of R for a `Study`, where a string such as "posterior:linex(1)" doesn't say enough.

    Parameters
    ----------
    name : str
        "mle", "penalized_mle", "umvue", "bootstrap" (the resamples' mean), "lindley", "posterior", "gibbs" or
        "exact". The last four may end in ":loss".
    loss : str or Loss, default "self"
    plug_in : bool
        Estimate each parameter under the loss, and compute R from those.
    interval : str, optional
        For a likelihood fit "logit" (the default), "wald", "profile", "exact" or "bootstrap"; for a posterior "hpd"
        (the default) or "equal_tailed"; or "none".
    label : str, optional
        The row's name.
    family, shared, fixed, priors, penalize_posterior
        Each replaces the study's own for this method; ``priors={}`` asks for the default priors.
    sampler : {"metropolis", "nuts"}
        For "posterior". Metropolis, the default, samples many replications at once.
    draws, tune, chains : int, default 500, 200 and 4
    resamples : int, default 1000

    Examples
    --------
    >>> Method("posterior:linex(1)", plug_in=True, interval="equal_tailed")
    <Method posterior:linex(1) (plug-in, equal_tailed)>
    """

    name: str
    loss: str | Loss | None = None
    _: KW_ONLY
    plug_in: bool = False
    interval: str | None = None
    label: str | None = None
    family: Any = None
    shared: str | Iterable[str] | None = None
    fixed: Mapping[str, float] | None = None
    priors: Mapping[str, Any] | None = None
    penalize_posterior: bool | None = None
    sampler: str | None = None
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    resamples: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise ValueError(f"A method is a string such as 'posterior:self', or an `ssr.Method`, not {self.name!r}.")
        written = self.name.strip()
        name, colon, loss = (part.strip() for part in written.partition(":"))
        if name.lower() not in INTERVALS:
            raise unknown("method", name, INTERVALS)
        if colon and self.loss is not None:
            raise ValueError(f"The method {written!r} is given a second loss, {self.loss}. Give only one.")
        if not colon and self.loss is not None:
            written += f":{self.loss}"
        self._set(name=name.lower(), loss=loss if colon else self.loss)
        self._check_interval()
        self._refuse_idle_options()
        self._set(label=self._checked_label(written), interval=self.interval or INTERVALS[self.name][0])
        if self.name in BAYESIAN:
            self._set(loss=as_loss("self" if self.loss is None else self.loss))
        if self.name in ("posterior", "gibbs"):
            self._fill_sampler()
        if self._resamples:
            resamples = whole_number("resamples", _RESAMPLES if self.resamples is None else self.resamples, 2)
            check_limit("resamples", resamples, MAX_RESAMPLES, "A few thousand are enough for an interval.")
            self._set(resamples=resamples)

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def _resamples(self) -> bool:
        return "bootstrap" in (self.name, self.interval)

    def _check_interval(self) -> None:
        if self.interval is not None and self.interval not in INTERVALS[self.name]:
            raise unknown(f"interval for the method {self.name}", self.interval, INTERVALS[self.name])

    def _refuse_idle_options(self) -> None:
        if not isinstance(self.plug_in, bool):
            raise ValueError(f"`plug_in` must be True or False, but is {self.plug_in!r}.")
        users = {
            ("loss", "plug_in", "priors", "penalize_posterior"): (self.name in BAYESIAN, ", ".join(BAYESIAN)),
            ("sampler",): (self.name == "posterior", "posterior"),
            tuple(_CHAIN_SIZES): (self.name in ("posterior", "gibbs"), "posterior and gibbs"),
            ("resamples",): (self._resamples, "the bootstrap"),
        }
        for options, (used, where) in users.items():
            for option in options:
                if not used and getattr(self, option) is not None and getattr(self, option) is not False:
                    raise ValueError(f"The method {self.name} takes no `{option}`, which is for {where}. Leave it out.")

    def _checked_label(self, written: str) -> str:
        if self.label is None:
            unusual = self.interval not in (None, INTERVALS[self.name][0], "none")
            notes = ["plug-in" if self.plug_in else None, self.interval if unusual else None, self.sampler]
            return f"{written} ({', '.join(filter(None, notes))})" if any(notes) else written
        if not isinstance(self.label, str) or not self.label.strip():
            raise ValueError(f"A method's `label` must be some text, but is {self.label!r}.")
        return self.label

    def _fill_sampler(self) -> None:
        if self.sampler not in (None, "metropolis", "nuts"):
            raise unknown("sampler", self.sampler, ["metropolis", "nuts"])
        sizes = {
            name: size if getattr(self, name) is None else getattr(self, name) for name, size in _CHAIN_SIZES.items()
        }
        whole_number("draws", sizes["draws"], _FEWEST_DRAWS)
        sampler = "gibbs" if self.name == "gibbs" else self.sampler or "metropolis"
        settings = Settings.checked(sampler, sizes["draws"], sizes["tune"], sizes["chains"], 0)
        self._set(sampler=sampler, draws=settings.draws, tune=settings.tune, chains=settings.chains)

    def without_model(self) -> "Method":
        """A copy without the model's options, which may be objects that can't travel to another process."""
        bare = object.__new__(Method)
        bare._set(**{field.name: getattr(self, field.name) for field in fields(self)} | dict.fromkeys(MODEL_OPTIONS))
        return bare

    def __repr__(self) -> str:
        return f"<Method {self.label}>"


def as_methods(given: Any) -> tuple[Method, ...]:
    """Methods from one or several strings and objects, with distinct labels."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    methods = tuple(one if isinstance(one, Method) else Method(one) for one in (given if several else [given]))
    if not methods:
        raise ValueError("`methods` is empty. Give at least one, such as 'mle'.")
    labels = [method.label for method in methods]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"Two methods are called {label!r}. Remove one, or give each its own `label`.")
    return methods
