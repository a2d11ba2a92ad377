"""What a heading says about its column."""

import re
from dataclasses import dataclass
from functools import cached_property


def _terms(text: str) -> frozenset[str]:
    return frozenset(term.replace("_", " ") for term in text.split())


_MEANINGS = {
    "failed": _terms("failed fail failure event status state f_s f_or_s s_f observed broken fractured dead died delta"),
    "censored": _terms("censored suspended suspension right_censored runout run_out survived unfailed"),
    "removed": _terms("removed removal removals withdrawn withdrawals"),
    "count": _terms("count counts quantity qty number_in_state"),
    "lower": _terms("lower lower_bound lower_end"),
    "upper": _terms("upper upper_bound upper_end"),
}
_FILLERS = _terms("is has was indicator flag code")
_NUMBER_OF = _terms("number num no n of units")
_ROLES = {"stress": _terms("stress stresses load loads"), "strength": _terms("strength strengths")}
_QUANTITIES = _terms(
    "value values x y t time times life lifetime age hours days cycles kcycles distance miles km force pressure data"
).union(*_ROLES.values())
_IDENTIFIERS = _terms("id no nr number num index idx i row obs observation rank order serial sn s_n unnamed name")
_ITEMS = _terms("specimen sample unit item part test coupon piece run case batch lot operator machine")
_REMARKS = _terms("note notes comment comments remark remarks date timestamp mode cause description")
_UNITS = _terms("pa kpa mpa gpa psi ksi bar n kn lbf lb kg h hr hrs hours s sec min days cycles mm m km miles kv v % -")
_CENSORING = re.compile(r"\b(?:un)?(?:cens|cen\b|zens|susp|surviv|run ?out|remov|withdr|trunc|status|event)")
_FAILING = re.compile(r"\b(?:un)?(?:fail|state\b|outcome|indicator|flag)")
_COUNTING = _terms("n r ri r_i scheme freq frequency weight weights number num units failures multiplicity")
_BOUNDING = _terms("start end entry from to left right low high lo hi min max last_inspected last_inspection")
_ASIDE = re.compile(r"[(\[{].*?[)\]}]|\?.*", re.DOTALL)


def _words(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)|(?<=[A-Za-z])(?=\d)", " ", text)
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def meaning_of(words: tuple[str, ...]) -> str | None:
    """The option, such as 'failed', that a column with these words in its heading fills."""
    phrases = {" ".join(words), " ".join(word for word in words if word not in _FILLERS)}
    # 'Number removed' is what 'removed' is, but 'number suspended' is no status.
    counted = " ".join(word for word in words if word not in _NUMBER_OF)
    for meaning, terms in _MEANINGS.items():
        if phrases & terms or (meaning in ("removed", "count") and counted in terms):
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
    def aside(self) -> str:
        """What is in brackets: a unit, or a legend of codes."""
        return " ".join(_ASIDE.findall(self.text)).casefold()

    @property
    def names_quantity(self) -> bool:
        """Whether the heading is a usual one for measured values, such as 'Time (h)' or 'strength_gpa'."""
        return bool(self.words) and self.words[0] in _QUANTITIES and set(self.words[1:]) <= _UNITS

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
        return (self.key in _COUNTING and not self.aside) or bool(_MEANINGS["count"].intersection(self.words))

    @property
    def hints_at_bound(self) -> bool:
        rest = " ".join(word for word in self.words if word not in _QUANTITIES | _UNITS)
        return rest in _BOUNDING or bool({"lower", "upper"}.intersection(self.words))
