"""Text shown in a page, in which a line `...` stands for any lines and `[..]` for any text."""

import re
from difflib import SequenceMatcher
from itertools import groupby


def line_pattern(shown: str) -> str:
    return "[^\n]*".join(map(re.escape, shown.rstrip().split("[..]")))


def is_gap(shown: str) -> bool:
    return shown.strip() == "..."


def matches(shown: list[str], real: list[str]) -> bool:
    parts = ("(?:[^\n]*\n)*?" if is_gap(line) else line_pattern(line) + "\n" for line in shown)
    return bool(re.fullmatch("".join(parts), "".join(line.rstrip() + "\n" for line in real)))


def is_excerpt(shown: list[str], source: list[str]) -> bool:
    """Whether `source` holds these lines in a row, indentation aside."""
    lines = ["...", *(line.strip() for line in shown), "..."]
    return matches(lines, [line.strip() for line in source])


def refreshed(shown: list[str], real: list[str]) -> list[str]:
    """The `real` output, with the gaps and wildcards of the text that was `shown`."""
    wild = [line for line in shown if "[..]" in line]
    real = [next((w for w in wild if matches([w], [line])), line.rstrip()) for line in real]
    if not any(map(is_gap, shown)):
        return real
    groups = [(gap, list(lines)) for gap, lines in groupby(shown, is_gap)]
    result: list[str] = []
    for position, (gap, lines) in enumerate(groups):
        if gap:
            result += lines
            continue
        last = max(len(real) - len(lines), 0)
        if position == 0:
            start = 0
        elif position == len(groups) - 1:
            start = last
        else:
            start = most_alike(lines, real, last)
        result += real[start : start + len(lines)]
        real = real[start + len(lines) :]
    return result


def most_alike(lines: list[str], real: list[str], last: int) -> int:
    def likeness(start: int) -> float:
        window = real[start : start + len(lines)]
        return SequenceMatcher(None, " ".join(lines).split(), " ".join(window).split()).ratio()

    return max(range(last + 1), key=likeness)
