"""What R's console prints: vectors, Surv objects and data frames."""

import re

from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import Cell, quoted
from ssr_pymc.tables.table import GLANCE, Grid, check_size

# Not '> 500', a censored value.
_PROMPT = re.compile(r">(?: *$| +[A-Za-z][\w.$]*(?:$|\s*(?:[(\[]|<-|=|\|>|%>%)))")
_KNITTED = re.compile(r"#[#>](?: |$)")
_INDEX = re.compile(r" *\[(\d+)\] ")
_CUT_SHORT = re.compile(r"\s*\[ reached .*max\.print|# \S+ (?:with )?[\d,]+ more rows?")
_TYPES = re.compile(r"(?:\s*<(?:dbl|int|chr|fct|lgl|num|char|fctr|lgcl|ord|date|Date)>)+\s*")
_ITEM = re.compile(r'"[^"]*"|[(\[][^\]]*\]|\S+')
_SPAN = re.compile(r"([(\[])\s*(\S+?)\s*,\s*(\S+?)\s*\]")


def without_console(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines without R's prompts and its row of column types, and notes on what was taken off."""
    head = [line[:200] for line in lines[:GLANCE] if line.strip()]
    is_knitted = bool(head) and all(map(_KNITTED.match, head))
    if is_knitted:
        lines = [line[3:] for line in lines]
    for line in lines[-5:]:
        if _CUT_SHORT.match(line):
            raise ValueError(f"R printed only some of the data ({quoted(line.strip())}). Save all with write.csv().")
    if not is_knitted and not any(_PROMPT.match(line) or _TYPES.fullmatch(line) for line in head):
        return lines, []
    if any(line.startswith("# A tibble") for line in lines[:GLANCE]):
        warn("R rounds a printed tibble, to three digits by default. Save the data with write.csv() to keep them all.")
    kept, in_command = [], False
    for line in lines:
        in_command = bool(_PROMPT.match(line)) or (in_command and line.startswith("+ "))
        kept.append("" if in_command or _TYPES.fullmatch(line) or line.startswith("# A tibble") else line)
    # Commands alone may hold the data, as in '> x <- c(1, 2)'.
    if not any(re.search(r"\d", line) for line in kept):
        return [line[1:] if line[:1] in (">", "+") else line for line in lines], []
    return kept, ["R's prompts and comments were skipped"]


def console_grid(lines: list[str]) -> Grid | None:
    """The cells of a printed vector or data frame, if the lines are one."""
    first = next((line for line in lines if line.strip()), "")
    if not first.startswith((" ", "[")):
        return None
    numbered = [(number, line.rstrip()) for number, line in enumerate(lines, 1) if line.strip()]
    return _vector(numbered) if _INDEX.match(first) else _frame(numbered)


def _vector(lines: list[tuple[int, str]]) -> Grid:
    items: list[tuple[int, str]] = []
    for number, line in lines:
        index = _INDEX.match(line)
        if index is None or int(index[1]) != len(items) + 1:
            raise ValueError(
                f"Row {number}, {quoted(line.strip())}, doesn't continue R's vector, whose next entry is "
                f"[{len(items) + 1}]. Keep one whole vector in the file."
            )
        items += [(number, item.strip('"').strip()) for item in _ITEM.findall(line, index.end())]
        check_size(len(items))
    spans = [_SPAN.fullmatch(item) for _, item in items]
    rows: list[list[Cell]]
    if spans and all(span and span[1] == "(" for span in spans):
        rows = [["entry", "value"], *([span[2], span[3]] for span in spans if span)]
    elif any(span and span[1] == "[" for span in spans):
        rows = [["lower", "upper"], *(_ends(item) for _, item in items)]
    else:
        rows = [["value"]]
        for _, item in items:
            rows.append([re.sub(r"^(.*\d)-$", r"<\1", item)])
    numbers = [lines[0][0], *(number for number, _ in items)]
    return Grid(rows, numbers, notes=["this is a vector as R prints it"], is_headed=True)


def _ends(item: str) -> list[Cell]:
    """Surv prints 5+ for a right-censored unit, 5- for a left-censored one, and [3, 5] for an interval."""
    if (span := _SPAN.fullmatch(item)) and span[1] == "[":
        return [span[2], span[3]]
    return [item[:-1], ""] if item.endswith("+") else ["", item[:-1]] if item.endswith("-") else [item, item]


def _frame(lines: list[tuple[int, str]]) -> Grid | None:
    """R aligns each column on the right, under its heading, and leaves the row names without one."""
    header, body = lines[0][1], [line for _, line in lines[1:]]
    words = list(re.finditer(r"\S+", header))
    if not body or not re.search(r"[A-Za-z]|\[,", header) or re.search(r"[\t;]|,(?!\d\])", header):
        return None
    if any(len(line) != len(header) for line in body):
        return None
    blank = [at for at in range(words[0].start()) if all(line[at] == " " for line in body)]
    cuts = [at for at in blank if all(line[:at].strip() for line in body)]
    ends = [word.end() for word in words]
    if not cuts or not all(line[end - 1] != " " and line[end : end + 1] in ("", " ") for line in body for end in ends):
        return None
    check_size(len(body), len(ends))
    # The last blank that all rows share, so that a row name may have spaces.
    edges = list(zip([cuts[-1], *ends], ends, strict=False))
    rows: list[list[Cell]] = [[line[start:end].strip() for start, end in edges] for line in [header, *body]]
    names = [line[: cuts[-1]].strip() for line in body]
    if not _are_row_names(names, len(ends)):
        return None
    named: list[list[Cell]] = [[name, *row] for name, row in zip(["", *names], rows, strict=True)]
    return Grid(named, [number for number, _ in lines], notes=["this is a data frame as R prints it"], is_headed=True)


def _are_row_names(names: list[str], columns: int) -> bool:
    """Or are they values, in a list of numbers whose title happens to be aligned with them?"""
    numbers = [name for name in names if not re.search(r"[^\W\deE]|[\[:]", name)]
    if len(set(names)) < len(names) or not all(map(str.isdecimal, numbers)):
        return False
    return columns > 1 or not numbers or numbers[0] in ("0", "1")
