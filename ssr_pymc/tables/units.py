"""The unit that a heading or a label states, so that values in different units aren't compared."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from ssr_pymc.errors import warn

#: Spaces separate the units of a quantity, and = the spellings of one unit.
_SPELLINGS = {
    "stress": "pa=n/m2 hpa=mbar kpa=kn/m2 mpa=n/mm2=mn/m2 gpa=kn/mm2 psi=lbf/in2=lb/in2 ksi=kpsi msi psf bar atm "
    "kgf/mm2=kg/mm2 kgf/cm2=kg/cm2",
    "force": "n=newton=newtons cn dan kn mn millinewton lbf=lb=lbs=pounds kip=kips kgf=kg=kp gf=g tf=tonne=tonnes",
    "moment": "nm=n.m knm=kn.m nmm=n.mm lbf.ft=ft.lbf=ft.lb=lb.ft lbf.in=in.lbf=in.lb=lb.in",
    "time": "ms s=sec=secs=seconds min=mins=minutes h=hr=hrs=hour=hours kh d=day=days wk=weeks months yr=yrs=years",
    "cycles": "cycles kcycles=kilocycles mcycles=megacycles",
    "length": "μm=um=microns mm cm m km in=inch=inches ft=feet mi=miles",
    "voltage": "mv v=volts kv",
    "current": "ma amps ka",
    "energy": "j kj",
    "temperature": "°c=degc °f=degf kelvin",
}
_KNOWN = {
    spelling: (quantity, unit)
    for quantity, units in _SPELLINGS.items()
    for unit in units.split()
    for spelling in unit.split("=")
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_MULTIPLE = re.compile(r"(?:in )?(?:[x×] ?)?(?:1((?:,?000)+)s?|(?:10\^?|1e)([369])|(thousand|million)s?)(?: of)? ?")
#: The last word, unless it follows a number, as in 'Strength at 20 mm'.
_LAST_WORD = re.compile(r"(?:^|(?<=[^\d\s_])[\s_,/]+|(?<=[a-z]{3})(?=[kMG][A-Z]))([^\W\d_]+(?:/[^\W_]+)?|°[CF])$")


class Unit(NamedTuple):
    """`text` is as written. Two units are the same if their `size` is; `quantity` is None if it isn't known."""

    text: str
    quantity: str | None
    size: tuple[str, int]


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` is, such as 'N/mm²' or '1000 h'."""
    plain = unicodedata.normalize("NFKC", text).strip()
    # Only the letter case tells this from a meganewton.
    plain, zeros = "millinewton" if plain == "mN" else plain.casefold(), 0
    if multiple := _MULTIPLE.match(plain):
        digits, power, word = multiple.groups()
        zeros = digits.count("0") if digits else int(power or {"thousand": 3, "million": 6}[word])
        plain = plain[multiple.end() :]
    plain = re.sub(r"[-·⋅* ]", ".", re.sub(r"^in (?!lb)|\^| (?=/)|(?<=/) ", "", plain))
    if plain in _KNOWN:
        return Unit(text, _KNOWN[plain][0], (_KNOWN[plain][1], zeros))
    parts = [part.rstrip("23") for part in plain.split("/")]
    return Unit(text, None, (plain, zeros)) if len(parts) == 2 and all(part in _KNOWN for part in parts) else None


def unit_of(label: str | None) -> Unit | None:
    """The unit in a label's brackets, or at its end.

    Examples
    --------
    >>> unit_of("Strength (lot A, MPa)").text, unit_of("load_kN").text, unit_of("Strength at 20 mm")
    ('MPa', 'kN', None)
    """
    label = label or ""
    asides = [part for aside in _BRACKETS.findall(label) for part in re.split(r";|,(?!000)", aside)]
    last = _LAST_WORD.findall(_BRACKETS.sub("", label).strip())
    # 'Strength/GPa' has the form of 'N/mm2'.
    texts = [*asides, *last, *(word.partition("/")[2] for word in last if word.find("/") > 3)]
    units = [unit for text in texts if (unit := parse_unit(text.strip()))]
    # Beside another unit, 'min' is a minimum, and '1000 h' a condition of the test.
    return min(units, key=lambda unit: unit.text.casefold() == "min" or unit.size[1] > 0, default=None)


def condition_label(heading: str) -> str:
    """A test condition's heading, for `unit_of`. Only there is a lone letter sure to be a temperature's unit."""
    spelt = {"K": "kelvin", "C": "°C", "F": "°F"}
    return re.sub(r"(?<=[(\[_])°?([KCF])(?=[)\]]|$)", lambda letter: spelt[letter[1]], heading)


def other_than_celsius(heading: str) -> str | None:
    """The unit that a condition's heading states, if it is another one of temperature."""
    unit = unit_of(condition_label(heading))
    return unit.text if unit and unit.quantity == "temperature" and unit.size[0] != _KNOWN["°c"][1] else None


def check_same_unit(labels: Mapping[str, str | None], doubt: bool = True) -> None:
    """Refuse labels in two units of one quantity, and `doubt` those of two quantities. The keys say whose they are."""
    stated = [(name, label, unit) for name, label in labels.items() if (unit := unit_of(label))]
    for (name, label, unit), (other_name, other_label, other) in combinations(stated, 2):
        if unit.size == other.size:
            continue
        found = (
            f"The {name} is in {unit.text} ({label!r}), but the {other_name} is in {other.text} ({other_label!r}), "
            "and units are never converted"
        )
        remedy = "Convert the values to one unit; if they are in one already, correct the heading."
        if unit.quantity is not None and unit.quantity == other.quantity:
            raise ValueError(f"{found}. {remedy}")
        if doubt:
            warn(f"{found}, so the result may mean nothing. {remedy}")
