"""Checks the README and the manual against the product. `.ci/docs` runs it.

A block's fence says how it is checked:

    console         `$ ` lines are run, and the lines below them compared with the output
    sh              run, and must succeed
    rust            compiled and run as a doctest
    LANG file=NAME  saved for a later command, which must use it
    LANG from=PATH  an excerpt of a file that a test or CI runs
    LANG recipe     a CI configuration, whose commands are run
    text, math      a formula or a diagram

A block with `needs=LIST` needs the packages in spec/examples/libraries/LIST.txt. It is run only
with `--needs LIST`, which `.ci/libraries` passes.

An image that follows `<!-- figure N of REPORT -->` is that plot of an HTML report made above.
"""

import argparse
import difflib
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import shell
import shown
from page import Block, Page

CRATES = ["saltus", "saltus_impl", "saltus_oracle"]
BACKGROUND = "svg{background:#fff}@media (prefers-color-scheme:dark){svg{background:#14181d}}"


def build() -> tuple[Path, dict[str, Path]]:
    """The binary, and the library of each crate."""
    command = ["cargo", "build", "--quiet", "-p", "saltus"]
    command += ["--message-format=json-render-diagnostics"]
    log = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    built = [entry for entry in map(json.loads, log.splitlines()) if "filenames" in entry]
    binary = next(Path(entry["executable"]) for entry in built if entry["executable"])
    files = ((entry["target"]["name"], file) for entry in built for file in entry["filenames"])
    return binary, {n: Path(file) for n, file in files if n in CRATES and file.endswith(".rlib")}


def check_links(page: Page) -> None:
    for index, file, anchor in page.links():
        if not file.exists():
            page.complain(index, f"the link's file {file} does not exist")
        elif anchor and file.suffix == ".md" and anchor not in Page(file).anchors():
            page.complain(index, f"{file} has no heading #{anchor}")


def check_index(page: Page) -> None:
    linked = {file for _, file, _ in page.links()}
    for missing in sorted(set(Path("docs").glob("*.md")) - linked):
        page.complain(0, f"the table of pages lacks {missing}")


def check_excerpt(page: Page, block: Block) -> None:
    source = Path(block.options["from"])
    text = source.read_text(encoding="utf-8") if source.is_file() else ""
    if block.language == "sh":
        commands = (re.sub(r"(^|\s+)#.*", "", line).strip() for line in block.lines)
        for command in commands:
            if command not in text:
                page.complain(block.start, f"{source} does not run `{command}`")
    elif not shown.is_excerpt(block.lines, text.splitlines()):
        page.complain(block.start, f"this is not an excerpt of {source}")


def check_use(page: Page, block: Block) -> None:
    name = Path(block.options["file"])
    later = (other for other in page.blocks if other.start > block.start)
    words = set(re.split(r"[^\w.-]+", " ".join(" ".join(other.lines) for other in later)))
    if not words & {*name.parts, name.stem, "pytest"}:
        page.complain(block.start, f"no later command uses {name}")


def check_rust(page: Page, blocks: list[Block], libraries: dict[str, Path], scratch: Path) -> None:
    lines = [""] * len(page.lines)
    for block in blocks:
        opening = ",".join(["```rust", *block.options])
        lines[block.start - 1 : block.start + len(block.lines) + 1] = [opening, *block.lines, "```"]
    copy = scratch / page.path.name
    copy.write_text("\n".join(lines), encoding="utf-8")
    command = ["rustdoc", "--test", "--edition=2024", str(copy)]
    for name, library in libraries.items():
        command += [f"--extern={name}={library}", f"-Ldependency={library.parent}"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        page.complain(blocks[0].start, f"a Rust block fails:\n{result.stdout}{result.stderr}")


def check_output(page: Page, steps: list[shell.Step], update: bool) -> None:
    lines = list(page.lines)
    for step in reversed(steps):
        expected = "\n".join(step.shown).rstrip().splitlines()
        if step.status is None or (step.status != 0 and not expected):
            output = "\n".join(step.output[-30:])
            page.complain(step.start - 1, f"`{step.script.strip()}` failed:\n{output}")
        elif expected and not shown.matches(expected, step.output):
            fresh = shown.refreshed(expected, step.output)
            if update:
                indented = [(step.indent + line).rstrip() for line in fresh]
                lines[step.start : step.start + len(expected)] = indented
            else:
                diff = difflib.unified_diff(expected, fresh, "shown", "real", lineterm="")
                page.complain(step.start - 1, "the output differs:\n" + "\n".join(diff))
    if lines != page.lines:
        page.path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        print(f"updated {page.path}")


def check_figures(page: Page, work: Path, update: bool) -> None:
    for index, number, name, image in page.figures():
        report = (work / name).read_text(encoding="utf-8") if (work / name).exists() else ""
        plots = re.findall(r"<svg ([^>]*)>(.*?)</svg>", report, re.DOTALL)
        style = re.search(r'<style id="plot-style">(.*?)</style>', report, re.DOTALL)
        if not style or number > len(plots):
            page.complain(index, f"no command made a {name} with {number} plots")
            continue
        attributes, drawing = plots[number - 1]
        opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="560" {attributes}>'
        svg = f"{opening}<style>{style[1]}{BACKGROUND}</style>{drawing}</svg>\n"
        if update:
            image.write_text(svg, encoding="utf-8")
        elif not image.exists() or image.read_text(encoding="utf-8") != svg:
            page.complain(index, f"{image} is not what {name} shows")


def check_needs(page: Page, needs: str | None) -> None:
    """A misspelt list, on either side, would leave blocks that nothing runs."""
    named = {block.options["needs"]: block for block in page.blocks if "needs" in block.options}
    for name, block in named.items():
        if not Path(f"spec/examples/libraries/{name}.txt").exists():
            page.complain(block.start - 1, f"spec/examples/libraries has no {name}.txt")
    if needs and needs not in named:
        page.complain(0, f"no block needs {needs}")


def check_page(
    page: Page, binary: Path, libraries: dict[str, Path], update: bool, needs: str | None
) -> None:
    check_needs(page, needs)
    steps, rust = [], []
    for block in page.blocks:
        found = shell.steps_of(block)
        if block.options.get("needs") in (None, needs):
            steps += found
        if "from" in block.options:
            check_excerpt(page, block)
        elif "file" in block.options:
            check_use(page, block)
        elif block.language == "rust" and "ignore" not in block.options:
            rust.append(block)
        elif not found and block.language not in ("text", "math", "mermaid"):
            page.complain(block.start - 1, "nothing runs this block; see .ci/manual/check.py")
    with tempfile.TemporaryDirectory() as scratch:
        if rust:
            check_rust(page, rust, libraries, Path(scratch))
        check_figures(page, shell.run(steps, Path(scratch), binary), update)
    check_output(page, steps, update)
    check_links(page)
    if page.path == Path("README.md"):
        check_index(page)


def main() -> int:
    parser = argparse.ArgumentParser(prog=".ci/docs")
    parser.add_argument("--update", action="store_true", help="rewrite output and figures")
    parser.add_argument("--needs", metavar="LIST", help="also run the blocks that need this list")
    parser.add_argument("pages", nargs="*", type=Path)
    arguments = parser.parse_args()
    binary, libraries = build()
    failed = False
    for path in arguments.pages or [Path("README.md"), *sorted(Path("docs").glob("*.md"))]:
        page = Page(path)
        check_page(page, binary, libraries, arguments.update, arguments.needs)
        print(f"{'FAIL' if page.problems else 'ok  '} {path}", *page.problems, sep="\n", flush=True)
        failed |= bool(page.problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
