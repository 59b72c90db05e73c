"""The adapter and the package on Python 3.8, the oldest that the manual promises."""

import ast
import os
from collections.abc import Iterator

import pytest
from conftest import ALL_PASS, EXAMPLES, ONLY_CODE, SPEC, Folder
from test_structures import COLUMN

OLDEST = os.environ.get("SALTUS_OLDEST_PYTHON", "")
needs_oldest = pytest.mark.skipif(not OLDEST, reason="this machine has no python3.8")

LIVE = """
import sys
import numpy as np
import saltus

assert sys.version_info[:2] == (3, 8)
report = saltus.audit(forward=np.sin, adjoint=lambda x, ybar: ybar, x0=[1.0, 2.0])
print(report.verdicts["code"], report.findings[0].question)
"""


@needs_oldest
def test_the_package_audits_live_functions(folder: Folder) -> None:
    assert folder.run(OLDEST, "-c", LIVE).split() == ["fail", "code"]


@needs_oldest
def test_the_adapter_serves_model_files(folder: Folder) -> None:
    starter = EXAMPLES / "python/model.py"
    folder.saltus("audit", starter, "--python", OLDEST).assert_verdicts(ALL_PASS)
    folder.audit(COLUMN, options=["--python", OLDEST]).assert_verdicts(ONLY_CODE)


def evaluated(node: ast.AST) -> Iterator[ast.AST]:
    """The node and all below it but annotations, which the adapter postpones."""
    yield node
    skipped = getattr(node, "annotation", None), getattr(node, "returns", None)
    for child in ast.iter_child_nodes(node):
        if child not in skipped:
            yield from evaluated(child)


def test_no_type_is_subscripted_that_only_python_3_9_can() -> None:
    """Neither ruff nor mypy sees this, and it needs no old interpreter."""
    sources = sorted((SPEC / "adapters/python/saltus").glob("*.py"))
    assert sources
    for source in sources:
        nodes = list(evaluated(ast.parse(source.read_text(), feature_version=(3, 8))))
        generic = {"dict", "frozenset", "list", "set", "tuple", "type"}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("collections"):
                generic.update(alias.asname or alias.name for alias in node.names)
        for node in nodes:
            if isinstance(node, ast.Subscript):
                assert ast.unparse(node.value) not in generic, f"{source.name}:{node.lineno}"
