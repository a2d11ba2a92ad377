"""Whether a posterior shows that R reaches a target, in words and as plain values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ssr_pymc.common.display import Card, Displayed, format_percent, format_probability, format_target, rounded_down


def format_factor(factor: float) -> str:
    """A factor on the stress, rounded down so that it may be used as printed, and never to 1 unless it is 1.

    Examples
    --------
    >>> format_factor(1.0879), format_factor(0.99996), format_factor(1.00042), format_factor(212.9)
    ('1.087', '0.99996', '1.0004', '212.9')
    """
    return rounded_down(factor, abs(factor - 1))


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """The verdict on a target, from `Posterior.verdict`.

    Attributes
    ----------
    target, prob : float
        The R that is to be shown, and the probability with which.
    shown : bool
        Whether R's lower bound reaches the target. If not, the design may still be sound, and the data too few.
    lower_bound, failure_bound : float
        The bounds of R and of 1 - R.
    chance_above : float
        The posterior probability that R reaches the target.
    stress_factor : float or None
        The factor on every stress at which the bound equals the target. If there is none, `no_factor` says why.
    reachable : bool
        False if no stress is low enough to show the target.
    too_close : bool
        Whether another seed could give the other verdict.
    doubts : list of str
        What the verdict doesn't allow for.
    """

    target: float
    prob: float
    shown: bool
    lower_bound: float
    failure_bound: float
    chance_above: float
    stress_factor: float | None
    no_factor: str | None
    reachable: bool
    too_close: bool
    doubts: Sequence[str]

    def __bool__(self) -> bool:
        """`if verdict:` must not pass a design that falls short."""
        return self.shown

    def headline(self) -> str:
        """The verdict in a few words."""
        outcome = "shown" if self.shown else "NOT shown"
        return f"The target R ≥ {format_target(self.target)} is {outcome} at the {format_percent(self.prob)} level"

    def sentence(self) -> str:
        """The verdict, with the bound and the margin."""
        return f"{self.headline()}. {self.grounds()}"

    def grounds(self) -> str:
        """The bound and the margin."""
        lead = f"R's lower bound is {format_probability(self.lower_bound, self.failure_bound)}."
        if self.stress_factor is None:
            return f"{lead} {self.no_factor}"
        factor = format_factor(self.stress_factor)
        if self.shown:
            return f"{lead} The target stays shown up to {factor} times the stress."
        return f"{lead} The target would be shown at {factor} times the stress."

    def chance_sentence(self) -> str:
        """The chance that the target is met, to no more digits than draws can give."""
        chance = self.chance_above
        text = "above 99.9%" if chance > 0.999 else "below 0.1%" if chance < 0.001 else f"{chance:.1%}"
        return f"The posterior probability that R reaches the target is {text}."

    def card(self) -> Card:
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts]
        return Card(f"{self.sentence()} {self.chance_sentence()}", notes=doubts)

    def to_dict(self) -> dict[str, Any]:
        """The attributes and the sentence, as plain values."""
        return {**vars(self), "doubts": list(self.doubts), "sentence": self.sentence()}
