"""A Markdown page: its code blocks, figures and links."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

FENCE = re.compile(r"^( *)(`{3,})(.*)$")
FIGURE = re.compile(r"<!-- figure (\d+) of (\S+) -->\n!\[[^\]]*\]\(([^)]+)\)")


@dataclass
class Block:
    """A fenced block. `start` is the index of its first line after the fence."""

    start: int
    indent: str
    language: str
    options: dict[str, str]
    lines: list[str]


class Page:
    """A page, and the problems found in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = path.read_text(encoding="utf-8").splitlines()
        self.blocks: list[Block] = []
        self.prose: list[tuple[int, str]] = []
        self.problems: list[str] = []
        numbered = enumerate(self.lines)
        for index, line in numbered:
            if opening := FENCE.match(line):
                self._read_block(index, opening, numbered)
            else:
                self.prose.append((index, line))

    def _read_block(
        self, index: int, opening: re.Match[str], rest: Iterator[tuple[int, str]]
    ) -> None:
        indent, fence, info = opening.groups()
        language, *words = info.replace(",", " ").split() or [""]
        options = dict(word.partition("=")[::2] for word in words)
        self.blocks.append(Block(index + 1, indent, language, options, []))
        for _, line in rest:
            if line.strip() == fence:
                return
            self.blocks[-1].lines.append(line.removeprefix(indent))
        self.complain(index, "this block is never closed")

    def complain(self, index: int, problem: str) -> None:
        self.problems.append(f"{self.path}:{index + 1}: {problem}")

    def figures(self) -> Iterator[tuple[int, int, str, Path]]:
        """Each image taken from a report: its line, its number there, the report, its file."""
        text = "\n".join(self.lines)
        for found in FIGURE.finditer(text):
            line = text.count("\n", 0, found.start())
            yield line, int(found[1]), found[2], self.path.parent / found[3]

    def anchors(self) -> set[str]:
        """The names that GitHub gives to the headings."""
        headings = (line.lstrip("#").strip() for _, line in self.prose if line.startswith("#"))
        return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}

    def links(self) -> Iterator[tuple[int, Path, str]]:
        """Each link within the repository: its line, its file and its anchor."""
        for index, line in self.prose:
            for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", line)):
                if "://" not in target:
                    file, _, anchor = target.partition("#")
                    yield index, self.path.parent / file if file else self.path, anchor
