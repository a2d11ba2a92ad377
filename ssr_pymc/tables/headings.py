"""What a heading says about its column."""

import re
from dataclasses import dataclass
from functools import cached_property


def _terms(text: str) -> frozenset[str]:
    return frozenset(term.replace("_", " ") for term in text.split())


_MEANINGS = {
    "failed": _terms(
        "failed fail failure event status state f_s f_or_s s_f observed broken fractured dead died delta "
        "state_f_s state_f_or_s"
    ),
    "censored": _terms("censored suspended suspension right_censored runout run_out survived unfailed"),
    "removed": _terms("removed removal removals withdrawn withdrawals"),
    "count": _terms("count counts quantity qty number_in_state number_in_group number_of_events"),
    "lower": _terms("lower lower_bound lower_end"),
    "upper": _terms("upper upper_bound upper_end"),
}
#: These are told by a heading's `core`, so that 'Age at entry (years)' is 'entry'.
_TRUNCATIONS = {
    "entry": _terms(
        "entry enter late_entry delayed_entry left_truncation left_truncated truncated_below truncation_left "
        "trunc_left left_trunc ltrunc lower_truncation"
    ),
    "truncated_above": _terms(
        "truncated_above right_truncation right_truncated truncation_right trunc_right right_trunc rtrunc "
        "upper_truncation"
    ),
}
#: Flags of left-censoring, by what a 1 in them means.
_LEFT_FLAGS = {
    "censored": _terms(
        "left_censored censored_left nondetect non_detect nondetected not_detected undetected nd bdl bql blq "
        "below_lod below_loq below_dl below_limit below_detection below_detection_limit less_than"
    ),
    "failed": _terms("detected detect"),
}
_FILLERS = _terms("is has was indicator flag code")
_NUMBER_OF = _terms("number num no n of units")
_ROLES = {"stress": _terms("stress stresses load loads"), "strength": _terms("strength strengths")}
_QUANTITIES = _terms(
    "value values x y t time times life lifetime age hours days cycles kcycles distance miles km force pressure data"
).union(*_ROLES.values())
_IDENTIFIERS = _terms("id no nr number num index idx i row obs observation rank order serial sn s_n unnamed name")
_ITEMS = _terms("specimen sample unit item part test coupon piece run case batch lot operator machine subset")
_REMARKS = _terms("note notes comment comments remark remarks date timestamp mode cause description")
_UNITS = _terms("pa kpa mpa gpa psi ksi bar n kn lbf lb kg h hr hrs hours s sec min days cycles mm m km miles kv v % -")
_CENSORING = re.compile(r"\b(?:un)?(?:cens|cen\b|zens|susp|surviv|run ?out|remov|withdr|trunc|status|event)")
_FAILING = re.compile(r"\b(?:un)?(?:fail|state\b|outcome|indicator|flag)")
_COUNTING = _terms("n r ri r_i scheme freq frequency weight weights number num units failures multiplicity")
_INSPECTED = _terms("inspected at_risk cracked sample_size")
_CONCENTRATIONS = _terms("conc concentration mg ug µg μg ng ppm ppb")
_BOUNDING = _terms(
    "start end entry from to left right low high lo hi min max last_inspected last_inspection state_end tstart begin"
)
_TIMES = _terms("t time times life lifetime age hours days weeks months years cycles kcycles distance miles km mileage")
_AROUND_CORE = _QUANTITIES | _UNITS | _TIMES | _terms("at of interval bound limit endpoint point")
_BATCHES = _terms("batch lot heat melt cast charge panel plate coil spool roll billet run build mix pour wafer reel")
_CONDITIONS = _terms(
    "temp temperature kv volt volts voltage humidity rh moisture gauge gage length thickness diameter size speed rate "
    "condition environment env treatment finish orientation direction material grade"
)
_SIZES = _terms("weight mass width thickness diameter area")
_DESCRIPTIONS = _terms(
    "color colour shift supplier vendor manufacturer lab laboratory site plant line location position side inspector "
    "technician tester tested engineer analyst rig station fixture frame bench oven day month city customer brand "
    "model product group sex gender"
)
_ASIDE = re.compile(r"[(\[{].*?[)\]}]|\?.*", re.DOTALL)


def _words(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)|(?<=[A-Za-z])(?=\d)", " ", text)
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def _core(words: tuple[str, ...]) -> str:
    return " ".join(word for word in words if word not in _AROUND_CORE)


def meaning_of(words: tuple[str, ...]) -> str | None:
    """The option, such as 'failed', that a column with these words in its heading fills."""
    phrases = {" ".join(words), " ".join(word for word in words if word not in _FILLERS)}
    # 'Number removed' is what 'removed' is, but 'number suspended' is no status.
    counted = " ".join(word for word in words if word not in _NUMBER_OF)
    for meaning, terms in _MEANINGS.items():
        if phrases & terms or (meaning in ("removed", "count") and counted in terms):
            return meaning
    for meaning, terms in _TRUNCATIONS.items():
        if _core(words) in terms:
            return meaning
    ends = [end for end in ("lower", "upper") if end in words]
    rest = set(words) - {*ends, "bound", "end"}
    return ends[0] if len(ends) == 1 and rest <= _QUANTITIES | _UNITS else None


def role_of(text: str) -> str | None:
    """'stress' or 'strength', if `text` names just one of them."""
    roles = [role for role, terms in _ROLES.items() if terms.intersection(_words(text))]
    return roles[0] if len(roles) == 1 else None


def is_unit(text: str) -> bool:
    """Whether `text` is a unit, as in a second row of headings."""
    return text.casefold() in _UNITS or bool(re.fullmatch(r"[(\[].*[)\]]", text))


@dataclass(frozen=True)
class Heading:
    """A column's heading, or "" if it has none."""

    text: str

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The words in lower case, without what is in brackets."""
        return _words(_ASIDE.sub(" ", self.text))

    @property
    def key(self) -> str:
        return " ".join(self.words)

    @property
    def core(self) -> str:
        """The words that are left without quantities and units: 'start', for 'Start time (h)'."""
        return _core(self.words)

    @property
    def aside(self) -> str:
        """What is in brackets: a unit, or a legend of codes."""
        return " ".join(_ASIDE.findall(self.text)).casefold()

    @property
    def names_quantity(self) -> bool:
        """Whether the heading is a usual one for measured values, such as 'Time (h)' or 'strength_gpa'."""
        return bool(self.words) and self.words[0] in _QUANTITIES and set(self.words[1:]) <= _UNITS

    @property
    def mentions_quantity(self) -> bool:
        """Whether any word names something that is measured, as in 'Tensile stress at break'."""
        return bool(_QUANTITIES.intersection(self.words))

    @property
    def mentions_time(self) -> bool:
        return bool(_TIMES.intersection(self.words))

    @property
    def names_batch(self) -> bool:
        return bool(_BATCHES.intersection(self.words))

    @property
    def names_condition(self) -> bool:
        """Whether the column says how units were made or tested, such as 'Temperature'."""
        return bool(_CONDITIONS.intersection(self.words))

    @property
    def names_size(self) -> bool:
        return self.core in _SIZES

    @property
    def describes_units(self) -> bool:
        """Whether the heading is known to be about something else than failing or surviving."""
        named = self.names_remark or self.names_item or self.names_batch or self.names_condition
        return (named or bool(_DESCRIPTIONS.intersection(self.words))) and not self.hints_at_failure

    @property
    def left_flag(self) -> str | None:
        """'censored' for a heading such as 'Non-detect', and 'failed' for 'Detected'."""
        phrase = " ".join(word for word in self.words if word not in _FILLERS)
        return next((sense for sense, terms in _LEFT_FLAGS.items() if phrase in terms), None)

    @property
    def is_familiar(self) -> bool:
        """Whether the heading is evidence that its row is the header."""
        return self.names_quantity or meaning_of(self.words) is not None

    @property
    def names_item(self) -> bool:
        """Whether the column tells units or batches apart, such as 'Specimen no.'."""
        words = {word for word in self.words if not word.isdecimal()}
        return self.text == "#" or (bool(words) and (words <= _IDENTIFIERS | _ITEMS or self.words[-1] == "id"))

    @property
    def names_remark(self) -> bool:
        return bool(_REMARKS.intersection(self.words))

    @property
    def hints_at_censoring(self) -> bool:
        return bool(_CENSORING.search(self.key))

    @property
    def hints_at_failure(self) -> bool:
        return bool(_FAILING.search(self.key))

    @property
    def hints_at_counts(self) -> bool:
        tallied = self.hints_at_failure and self.words[0] in _NUMBER_OF - {"no", "units"}
        return (
            tallied or (self.key in _COUNTING and not self.aside) or bool(_MEANINGS["count"].intersection(self.words))
        )

    @property
    def hints_at_inspections(self) -> bool:
        """Whether the heading is one like 'Number inspected', from a table that has a row for each inspection."""
        return " ".join(word for word in self.words if word not in _NUMBER_OF) in _INSPECTED

    @property
    def names_concentration(self) -> bool:
        return bool(_CONCENTRATIONS.intersection(_words(self.text)))

    @property
    def hints_at_bound(self) -> bool:
        return self.core in _BOUNDING or bool({"lower", "upper"}.intersection(self.words))
