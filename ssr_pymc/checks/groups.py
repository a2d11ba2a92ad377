"""The groups that ArviZ's own checks read: the pointwise log-likelihood, and predictive draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.censoring.conditional import resampling_scheme, unit_runs
from ssr_pymc.censoring.inspections import Inspections
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.runs import UnlikeUnits
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.checks.prior import draw_prior
from ssr_pymc.checks.within_batches import unit_log_likelihood
from ssr_pymc.common.compat import set_group
from ssr_pymc.common.limits import MAX_DRAWS, check_limit
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array, Seed, generator, whole_number
from ssr_pymc.contracts import Model, ModelPosterior
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.model.design import Design
from ssr_pymc.model.population import Population
from ssr_pymc.model.sides import row_log_likelihood

#: The most numbers in one group, draws × units: 200 MB.
MAX_POINTWISE_VALUES = 25_000_000


def points_of(sample: Sample) -> tuple[Array, Array]:
    """What cross-validation leaves out in turn: the rows of each distinct point's units, and how many are like it."""
    size = sample.scheme.units_per_point if sample.scheme else 1
    if size == 1:
        return np.arange(len(sample.count))[:, None], sample.count
    return sample.unit_rows.reshape(-1, size), np.ones(sample.n // size, dtype=np.int64)


def unit_coordinates(model: Model) -> dict[str, Any]:
    """The dimension `unit`: role after role, each in the order of its sample's points."""
    sizes = [points_of(sample)[1].sum() for sample in model.samples.values()]
    roles = np.repeat(np.array(list(model.samples), dtype=object), sizes)
    return {"unit": np.arange(len(roles)), "role": ("unit", roles)}


def drawn_log_likelihood(design: Design, role: str, sample: Sample, trace: Trace, points: Array) -> Array:
    """The log-likelihood of some of a sample's `points_of`, with shape (chains, draws, points)."""
    links, position = [trace.links[slot.name] for slot in design.slots], design.roles.index(role)
    if position in design.batched:
        values = unit_log_likelihood(design, position, sample, [link.ravel() for link in links], points.ravel())
        return values.reshape(*trace.log_odds.shape, -1)
    values = row_log_likelihood(design, role, sample, links, points.ravel())
    values = np.broadcast_to(values, (*trace.log_odds.shape, points.size))
    return values.reshape(*trace.log_odds.shape, *points.shape).sum(axis=-1)


def add_log_likelihood(posterior: ModelPosterior) -> Any:
    """Add the group `log_likelihood`. Its one variable, `units`, holds every role, so that `arviz.loo` sees all."""
    model, shape = posterior.model, posterior.trace.log_odds.shape
    _check_size(model, shape, "Use fewer draws, or `posterior.loo()`, which doesn't keep them all.")
    parts = []
    for role, sample in model.samples.items():
        points, count = points_of(sample)
        parts.append(
            np.repeat(drawn_log_likelihood(model.design, role, sample, posterior.trace, points), count, axis=2)
        )
    values = {"units": (("chain", "draw", "unit"), np.concatenate(parts, axis=2))}
    set_group(posterior.idata, "log_likelihood", xr.Dataset(values, _draws(shape) | unit_coordinates(model)))
    return posterior.idata


def add_posterior_predictive(posterior: ModelPosterior, random_seed: Seed = None) -> Any:
    """Add the groups `posterior_predictive` and `observed_data`."""
    model, shape = posterior.model, posterior.trace.log_odds.shape
    _check_size(model, shape, "Use fewer draws.")
    links = [posterior.trace.links[slot.name].ravel() for slot in model.design.slots]
    repeats = _repeats(model, links, shape, _generator(posterior, random_seed, 1))
    set_group(posterior.idata, "posterior_predictive", repeats)
    _add_observed(posterior)
    return posterior.idata


def add_prior_predictive(posterior: ModelPosterior, draws: int = 500, random_seed: Seed = None) -> Any:
    """Add the groups `prior`, `prior_predictive` and `observed_data`."""
    model, design, shape = posterior.model, posterior.model.design, (1, whole_number("draws", draws))
    check_limit("draws", shape[1], MAX_DRAWS, "Use fewer draws.")
    _check_size(model, shape, "Use fewer draws.")
    rng = _generator(posterior, random_seed, 2)
    links = draw_prior(model.problem, shape[1], rng)
    log_odds = np.broadcast_to(model.problem.log_odds(links), shape[1])
    if lost := int(np.isnan(log_odds).sum()):
        warn(f"R is NaN in {lost:,} of {shape[1]:,} draws from the priors, whose parameters are too extreme.")
    values = {name: from_log_odds(log_odds, name) for name in ("R", "failure_probability")}
    values |= {slot.name: design.parameter(slot).value(link) for slot, link in zip(design.slots, links, strict=True)}
    variables = {name: (("chain", "draw"), value[None]) for name, value in values.items()}
    set_group(posterior.idata, "prior", xr.Dataset(variables, _draws(shape)))
    set_group(posterior.idata, "prior_predictive", _repeats(model, links, shape, rng))
    _add_observed(posterior)
    return posterior.idata


def _check_size(model: Model, shape: tuple[int, ...], remedy: str) -> None:
    units = sum(sample.n for sample in model.samples.values())
    check_limit("pointwise values (draws × units)", shape[0] * shape[1] * units, MAX_POINTWISE_VALUES, remedy)


def _generator(posterior: ModelPosterior, random_seed: Seed, stream: int) -> np.random.Generator:
    """By default, a stream that follows from the posterior's seed but isn't the one that its draws came from."""
    own = np.random.SeedSequence(posterior.settings.random_seed, spawn_key=(stream,))
    return generator(own if random_seed is None else random_seed)


def _draws(shape: tuple[int, ...]) -> dict[str, Any]:
    return {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}


def _scheme(role: str, sample: Sample) -> Scheme | None:
    if isinstance(sample.scheme, Inspections):
        # It records no value that a unit's repeat could stand beside.
        return None
    try:
        return resampling_scheme(role, sample)
    except NotApplicableError:
        return None


def _recorded(role: str, sample: Sample, rows: Rows) -> dict[str, Array]:
    """Each unit's recorded value in a batch of tests, and any censoring: -1 left, 0 none, 1 right."""
    counts = np.hstack([rows.left_count, rows.failed, rows.survived]).astype(int)
    kinds = np.repeat(np.array([-1, 0, 1], dtype=np.int8), [rows.left.shape[1], *[rows.x.shape[1]] * 2])
    columns = {role: np.hstack([rows.left, rows.x, rows.x])}
    if sample.failures < sample.n:
        columns[f"{role}_censoring"] = np.broadcast_to(kinds, counts.shape)
    return {name: np.repeat(one.ravel(), counts.ravel()).reshape(len(rows), -1) for name, one in columns.items()}


def _unit_by_unit(role: str, sample: Sample, values: Array, censored: Array) -> dict[str, Array]:
    """`_recorded` for units that aren't alike, each of which keeps its place."""
    return {role: values} | ({f"{role}_censoring": censored.astype(np.int8)} if sample.failures < sample.n else {})


def _repeated(
    role: str, sample: Sample, population: Population, count: int, rng: np.random.Generator
) -> dict[str, Array]:
    scheme = _scheme(role, sample)
    if scheme is None:
        return {f"{role}_uncensored": population.simulate_runs(unit_runs(sample), count, rng).x}
    if isinstance(scheme, UnlikeUnits):
        rows = population.simulate_runs(scheme.runs, count, rng)
        return _unit_by_unit(role, sample, rows.x, rows.survived)
    columns = _recorded(role, sample, population.simulate(scheme, count, rng))
    if sample.extras:
        # Each record is like the one of its own rank, and no other.
        return columns
    # Schemes give their units in order, but ArviZ takes each one for any unit of the sample.
    order = rng.permuted(np.broadcast_to(np.arange(sample.n), (count, sample.n)), axis=1)
    return {name: np.take_along_axis(values, order, axis=1) for name, values in columns.items()}


def _repeats(model: Model, links: Sequence[Array], shape: tuple[int, ...], rng: np.random.Generator) -> xr.Dataset:
    """A repeat of each test for every draw. Where the scheme can't be told, the units are left uncensored."""
    count, variables, coordinates = shape[0] * shape[1], {}, _draws(shape)
    populations = dict(zip(model.design.roles, model.design.populations(links), strict=True))
    for role, sample in model.samples.items():
        for name, values in _repeated(role, sample, populations[role], count, rng).items():
            variables[name] = (("chain", "draw", f"{role}_unit"), values.reshape(*shape, -1))
        coordinates[f"{role}_unit"] = np.arange(sample.n)
    return xr.Dataset(variables, coordinates)


def _add_observed(posterior: ModelPosterior) -> None:
    variables: dict[str, Any] = {}
    coordinates = {}
    for role, sample in posterior.model.samples.items():
        lower, upper = (np.repeat(ends, sample.count) for ends in (sample.lower, sample.upper))
        if (scheme := _scheme(role, sample)) is None:
            columns = {f"{role}_lower": lower, f"{role}_upper": upper}
        elif isinstance(scheme, UnlikeUnits):
            columns = _unit_by_unit(role, sample, lower, lower < upper)
        else:
            columns = {name: values[0] for name, values in _recorded(role, sample, sample.rows).items()}
        variables |= {name: (f"{role}_unit", values) for name, values in columns.items()}
        coordinates[f"{role}_unit"] = np.arange(sample.n)
    set_group(posterior.idata, "observed_data", xr.Dataset(variables, coordinates))
