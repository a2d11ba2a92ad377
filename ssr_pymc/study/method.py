"""One row of a study's table: an estimator, with its loss, its interval and any model of its own."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from ssr_pymc.bayes.losses import Loss, as_loss
from ssr_pymc.errors import unknown
from ssr_pymc.estimators.averaged_posterior import AveragedEstimator
from ssr_pymc.estimators.catalogue import catalogue, find_estimator, refuse_idle_options
from ssr_pymc.estimators.estimator import Request

MODEL_OPTIONS = ("family", "shared", "fixed", "priors", "penalize_posterior")
_REQUESTED = [field.name for field in fields(Request) if field.name not in ("estimator", "interval")]
_SAMPLING = ("sampler", "draws", "tune", "chains")


@dataclass(frozen=True, repr=False)
class Method:
    """An estimator of R for a `Study`, where a string such as "posterior:linex(1)" doesn't say enough.

    Parameters
    ----------
    name : str
        An estimator that `ssr-pymc methods` lists. A Bayesian one may end in ":loss".
    loss : str or Loss, default "self"
    plug_in : bool
        Estimate each parameter under the loss, and compute R from those.
    interval : str, optional
        For a fit, a method of `Fit.interval` ("logit" by default); for a posterior "hpd" (the default) or
        "equal_tailed"; or "none".
    label : str, optional
        The row's name.
    family, shared, fixed, priors, penalize_posterior
        Each replaces the study's own for this method; ``priors={}`` asks for the default priors.
    sampler : {"metropolis", "importance", "nuts"}
        For "posterior". Metropolis, the default, samples many replications at once. So does importance sampling,
        which is far faster, and leaves to Metropolis any replication that it can't follow.
        It is the default with batches.
    draws, tune, chains : int, default 500, 200 and 4
        Importance sampling takes only `draws`: its points for each replication, a power of two, 1,024 by default.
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
        estimator, loss = find_estimator(self.name, self.loss)
        written = self.name.strip() + ("" if self.loss is None else f":{self.loss}")
        if self.interval is not None and self.interval not in estimator.intervals:
            raise unknown(f"interval for the method {estimator.name}", self.interval, estimator.intervals)
        self._set(name=estimator.name, loss=loss, interval=self.interval or estimator.intervals[0])
        options = {name: getattr(self, name) for name in (*_REQUESTED, "priors", "penalize_posterior")}
        refuse_idle_options(estimator, options, self.interval)
        self._set(label=self._checked_label(written, estimator.intervals[0]))
        if estimator.takes("loss"):
            self._set(loss=as_loss("self" if loss is None else loss))
        is_left_to_us = all(getattr(self, name) is None for name in _SAMPLING)
        self._set(_may_weigh=estimator.takes("sampler") and is_left_to_us, _asked=self.request)
        self._complete()

    def _complete(self) -> None:
        completed = catalogue()[self.name].completed(self.request)
        self._set(**{name: getattr(completed, name) for name in _REQUESTED})

    def for_batches(self) -> "Method":
        """The method in a study of batches, where chains are slow: importance sampling, unless it says otherwise."""
        if not vars(self)["_may_weigh"]:
            return self
        weighing = copy(self)
        weighing._set(**dict.fromkeys(_SAMPLING) | {"sampler": "importance"})
        weighing._complete()
        return weighing

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def request(self) -> Request:
        """What is asked of the estimator. The model's options stay behind: they may not travel to another process."""
        return Request(catalogue()[self.name], str(self.interval), **{name: getattr(self, name) for name in _REQUESTED})

    @property
    def averaged_request(self) -> Request:
        """What is asked where the family is "auto", which has defaults of its own."""
        return AveragedEstimator.completed(vars(self)["_asked"])

    @property
    def is_bayesian(self) -> bool:
        """Whether the priors play a part."""
        return catalogue()[self.name].takes("priors")

    def _checked_label(self, written: str, usual_interval: str) -> str:
        if self.label is None:
            unusual = self.interval not in (usual_interval, "none")
            notes = ["plug-in" if self.plug_in else None, self.interval if unusual else None, self.sampler]
            return f"{written} ({', '.join(filter(None, notes))})" if any(notes) else written
        if not isinstance(self.label, str) or not self.label.strip():
            raise ValueError(f"A method's `label` must be some text, but is {self.label!r}.")
        return self.label

    def without_model(self) -> "Method":
        """A copy without the model's options, so that it fits the study's own model."""
        bare = copy(self)
        bare._set(**dict.fromkeys(MODEL_OPTIONS))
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
