"""Samples from files."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ssr_pymc.censoring.from_table import from_reading
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.tables.files import file_table
from ssr_pymc.tables.options import COLUMN_OPTIONS, FILE_OPTIONS, WHERE_PRESENT, ColumnName, ReadOptions, as_list
from ssr_pymc.tables.reading import interpret
from ssr_pymc.tables.roles import ROLES, locate_role, value_column
from ssr_pymc.tables.shared_options import SharedOptions
from ssr_pymc.tables.table import Table
from ssr_pymc.tables.units import check_same_unit

_LOCATING = {"value", "lower", "upper", "where", "sheet"}


def read_sample(path: str | os.PathLike[str], **options: Any) -> Sample:
    """A sample from a CSV, TSV or text file, or from an .xlsx workbook.

    The usual layouts of life data are recognised, and other columns by their headings. Where the file is ambiguous,
    a ValueError names the option that settles it. The sample's `source` says how the file was read.

    Parameters
    ----------
    path : str or path
    value : str or int, optional
        The column of measured values: its heading, or its position from 1.
    where : dict, optional
        Keep only the rows with these entries, such as ``{"kv": 34}``.
    sheet : str or int, optional
        The sheet of a workbook.
    batch : str or int, optional
        The column that names each unit's batch.
    covariates : list of str, optional
        Columns that shift the values, such as ``["log(length)", "temp"]``. A column of text is a factor.
    **options
        `failed`, `censored`, `censoring`, `entry`, `missing`, `removed`, `lower`, `upper`, `count`, `n` and
        the others that ``ssr.ReadOptions.help()`` lists.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "coupons.csv")
    ...     _ = path.write_text("Strength (MPa);State\\n412,5;F\\n431,0;F\\n500,0;S\\n")
    ...     sample = read_sample(path)
    >>> sample.label, sample.describe()
    ('Strength (MPa)', '3 units: 2 failed, 1 right-censored')
    """
    file, checked = _path(path), ReadOptions.from_keywords(options)
    with _naming(file.name):
        return from_reading(Sample, interpret(file_table(file, checked), checked, file.name))


def read_one_of_several(path: str, given: Mapping[str, Any], own: Collection[str], shared: SharedOptions) -> Sample:
    """As `read_sample`; but a `batch` or a covariate that isn't the file's `own` applies only if it has that column."""
    file, checked = _path(path), ReadOptions.from_keywords(given)
    with _naming(file.name):
        table = file_table(file, checked)
        narrowed, notes = shared.narrow(table, checked.given(), own)
        return from_reading(Sample, interpret(table, ReadOptions(**narrowed), file.name, remarks=notes))


def read_roles(
    path: str | os.PathLike[str],
    *,
    stress: Any = None,
    strength: Any = None,
    group: ColumnName | None = None,
    **options: Any,
) -> dict[str, Sample]:
    """The stress and the strength from one file, ready for ``StressStrength(**roles, family=...)``.

    The file has columns headed stress (or load) and strength, of any lengths, or a column that holds those words.
    Roles whose headings state different units, such as MPa and GPa, are refused.

    Parameters
    ----------
    path : str or path
    stress, strength : str, number or dict, optional
        The role's column; with `group`, its entry there. A dict holds options for this role alone.
    group : str or int, optional
        The column that tells the roles' rows apart.
    **options
        As for `read_sample`, for both roles. `batch` and `covariates` apply to each role that has those columns.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "both.csv")
    ...     _ = path.write_text("load,strength\\n310,412\\n295,431\\n,500+\\n")
    ...     roles = read_roles(path)
    >>> roles["stress"].n, roles["strength"].n
    (2, 3)
    """
    file, named = _path(path), dict(zip(ROLES, (stress, strength), strict=True))
    own = {role: dict(given) if isinstance(given, Mapping) else {} for role, given in named.items()}
    tables: dict[tuple[Any, ...], Table] = {}
    samples, places, shared = {}, [], SharedOptions()
    for role, other in (ROLES, ROLES[::-1]):
        checked = ReadOptions.from_keywords({**options, **own[role]})
        given = checked.given()
        if options.get("where") and own[role].get("where"):
            given["where"] = {**options["where"], **own[role]["where"]}
        key = tuple(given.get(name) for name in FILE_OPTIONS)
        with _naming(file.name):
            table = tables[key] = tables.get(key) or file_table(file, checked)
        with _naming(f"{file.name}, {role}"):
            if group is not None or not _LOCATING & own[role].keys():
                entry = None if isinstance(named[role], Mapping) else named[role]
                located = locate_role(table, role, entry, group, given)
                if "where" not in located and given.keys() & {"value", "lower", "upper"}:
                    raise ValueError(
                        "`value` is for roles told apart by `group`. Name columns with `stress` and `strength`."
                    )
                ignored = as_list(given.get("ignore")) + located.pop("ignore", [])
                if "where" not in located:
                    ignored += _claimed(own[other], given)
                given = {**given, **located, "ignore": ignored}
            notes: list[str] = []
            if given.keys() & WHERE_PRESENT:
                sides = {one: value_column(table, one, named[one]) for one in (role, other) if group is None}
                side_by_side = {one: column for one, column in sides.items() if column}
                given, notes = shared.narrow(table, given, own[role], side_by_side)
            samples[role] = from_reading(Sample, interpret(table, ReadOptions(**given), file.name, True, notes))
        places.append(samples[role].source)
    if places[0] == places[1]:
        raise ValueError(
            f"{file.name}: The stress and the strength are the same data. Name two columns, or two groups."
        )
    with _naming(file.name):
        shared.check_all_taken()
        check_same_unit({role: sample.label for role, sample in samples.items()})
    return samples


def _claimed(other: Mapping[str, Any], given: Mapping[str, Any]) -> list[ColumnName]:
    """The columns that were named for the other role alone."""
    mine = [given.get(name) for name in COLUMN_OPTIONS] + as_list(given.get("ignore"))
    return [other[name] for name in COLUMN_OPTIONS if other.get(name) is not None and other[name] not in mine]


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        remedy = "For a DataFrame, use `ssr.Sample.from_frame`; for numbers, `ssr.Sample`."
        raise ValueError(f"`path` must name a file, but is a {type(path).__name__}. {remedy}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser fails on Excel's '~$book.xlsx')


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """With two files in an analysis, an error must say which one it is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}" if name else str(error)) from None
