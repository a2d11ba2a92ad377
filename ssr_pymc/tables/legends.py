"""What a heading or a title says that status codes mean, as in '0 = failure, 1 = suspension'."""

import re

from ssr_pymc.tables.cells import Cell, code_of

_FAILURE = r"fail(?:ed|ures?|s)?|events?|broken?|fractured?|ruptured?|dead|died|death|(?:un|not |non-?)censored"
_SURVIVAL = (
    r"(?:right[- ])?censor(?:ed|ing)|suspen(?:ded|sions?)|surviv(?:ed|ors?|al)|run[- ]?outs?|unfailed|unbroken|intact"
    r"|alive|(?:still )?running|(?:no|not|did not|didn.t) (?:fail(?:ed|ure)?|event|break|broken)"
)
_MEANING = rf"(?:(?P<failed>{_FAILURE})|{_SURVIVAL})"
_CODE = r"(?P<code>(?<![\w.])(?:-?\d|[a-z]|yes|no|true|false|n?ok)(?!\w|\.\d)|[*+])"
_LINK = r"\s*(?:=|:|->|→|-|–|\b(?:if|for|is|means|marks|denotes|indicates)\b)\s*"
# A meaning must stand alone: 'failure free' and 'censored on the left' say something else.
_CODE_FIRST = re.compile(
    rf"{_CODE}{_LINK}(?:an? )?{_MEANING}(?: units?)?(?=\s*(?:$|[,;/|.)\]}}]|(?:and|or|else)\b)|\s+\S{{1,5}}{_LINK})"
)
_MEANING_FIRST = re.compile(rf"(?:^|[,;:/|(\[{{]|\band\b|(?<=\d) )\s*{_MEANING}\s*[=:]\s*{_CODE}(?!\s*=)")


def legend_in(text: str) -> dict[Cell, bool]:
    """Whether each code that `text` explains is a failure. Empty if it gives some code both meanings.

    Examples
    --------
    >>> legend_in("Status: 0 = failure and 1 = suspension"), legend_in("Result (runout = x)")
    ({0.0: True, 1.0: False}, {'x': False})
    """
    text = " ".join(text.casefold().split())
    matches = list(_CODE_FIRST.finditer(text)) or list(_MEANING_FIRST.finditer(text))
    pairs = [(code_of(match["code"]), bool(match["failed"])) for match in matches]
    return dict(pairs) if len(dict(pairs)) == len(set(pairs)) else {}
