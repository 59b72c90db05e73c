"""The commands of one page, run in order by one shell in a scratch copy of the repository."""

import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from page import Block

FOLDERS = [".ci", "docs", "fixtures", "impl", "oracle", "spec", "tests"]
# A command of a CI recipe: a GitHub step, a GitLab script line or a Jenkins step.
RECIPE_STEP = re.compile(r"^\s*(?:(?:- )?run: (.+)|- ((?:saltus|cargo) .+)|sh '(.+)')$")


@dataclass
class Step:
    """A command, and the output shown for it, which starts at line `start` of the page."""

    start: int
    script: str
    indent: str = ""
    shown: list[str] = field(default_factory=list)
    strict: bool = False
    output: list[str] = field(default_factory=list)
    status: int | None = None


def steps_of(block: Block) -> list[Step]:
    """What a shell does for this block."""
    text = "".join(line + "\n" for line in block.lines)
    if "from" in block.options:
        return []
    if name := block.options.get("file"):
        folder, file, contents = map(shlex.quote, (str(Path(name).parent), name, text))
        return [Step(block.start, f"mkdir -p {folder} && printf %s {contents} >{file}")]
    if "recipe" in block.options:
        found = filter(None, map(RECIPE_STEP.match, block.lines))
        return [Step(block.start, "".join(step.groups(""))) for step in found]
    if block.language == "sh":
        return [Step(block.start, text, strict=True)]
    steps: list[Step] = []
    if block.language == "console":
        for index, line in enumerate(block.lines, block.start):
            if line.startswith("$ "):
                steps.append(Step(index + 1, line[2:], block.indent))
            elif not steps:
                return []
            elif steps[-1].script.endswith("\\") and not steps[-1].shown:
                steps[-1].script += "\n" + line
                steps[-1].start += 1
            else:
                steps[-1].shown.append(line)
    return steps


def run(steps: list[Step], scratch: Path, binary: Path) -> Path:
    """Fills in each step's output and status. Returns the folder that they ran in."""
    work = scratch / "work"
    for folder in FOLDERS:
        skip = shutil.ignore_patterns("target", "corpus", "artifacts")
        shutil.copytree(folder, work / folder, symlinks=True, ignore=skip)
    root = shlex.quote(str(Path.cwd()))
    script = [f'cargo() {{ ([ -e Cargo.toml ] || cd {root}; command cargo "$@"); }}']
    for index, step in enumerate(steps):
        log = shlex.quote(str(scratch / str(index)))
        script += [
            "set -e" if step.strict else "",
            f"{{ {step.script}\n}} >{log}.out 2>&1",
            f"last=$?; set +e; echo $last >{log}.status; (exit $last)",
        ]
    (scratch / "script").write_text("\n".join(script), encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if "GITHUB_" not in name}
    environment["PATH"] = f"{binary.parent}{os.pathsep}{environment['PATH']}"
    shell = ["bash", str(scratch / "script")]
    subprocess.run(shell, cwd=work, env=environment, stdin=subprocess.DEVNULL, check=False)
    for index, step in enumerate(steps):
        output, status = scratch / f"{index}.out", scratch / f"{index}.status"
        if output.exists():
            lines = output.read_text(encoding="utf-8", errors="replace").rstrip().splitlines()
            # Whether these appear depends on the speed of the machine.
            step.output = [line for line in lines if not line.startswith("progress: ")]
        if status.exists():
            step.status = int(status.read_text())
    return work
