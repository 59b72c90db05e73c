"""`saltus init`. The Rust starter is a test of the crate, and `.ci/install` builds it alone."""

import os
import shlex

import pytest
from conftest import ALL_PASS, SPEC


@pytest.mark.parametrize("kind", ["python", "jax", "torch", "fortran", "c", "fixture"])
def test_the_printed_commands_take_a_starter_to_a_pass(folder, kind):
    started = folder.saltus("init", kind)
    assert started.status == 0, started.text
    *builds, last = map(shlex.split, started.text.partition("Next:\n")[2].strip().splitlines())
    for command in builds:
        folder.run(*command)
    if kind == "torch":
        last += ["--python", os.environ["SALTUS_TORCH_PYTHON"]]
    outcome = folder.saltus(*last[1:])
    assert outcome.status == 0, outcome.text
    assert kind == "fixture" or outcome.report["verdicts"] == ALL_PASS


@pytest.mark.parametrize("name", ["model.c", "saltus.h"])
def test_nothing_is_written_if_a_file_is_in_the_way(folder, name):
    mine = folder.write(name, "mine")
    folder.saltus("init", "c").assert_could_not_run(name, "exists")
    assert list(folder.path.iterdir()) == [mine] and mine.read_text() == "mine"


def test_a_dangling_link_is_in_the_way_too(folder):
    (folder.path / "model.py").symlink_to("elsewhere.py")
    folder.saltus("init", "python").assert_could_not_run("model.py", "exists")
    assert not (folder.path / "elsewhere.py").exists()


def test_the_same_adapter_is_not_in_the_way(folder):
    folder.write("new/saltus.h", (SPEC / "adapters/c/saltus.h").read_text())
    assert folder.saltus("init", "c", "new").status == 0
    assert (folder.path / "new/model.c").exists()


def test_a_crate_keeps_its_manifest_and_is_told_what_to_add(folder):
    manifest = folder.write("Cargo.toml", "[package]")
    started = folder.saltus("init", "rust")
    assert "[dev-dependencies]" in started.text and "default-features = false" in started.text
    assert manifest.read_text() == "[package]" and (folder.path / "tests/audit.rs").exists()
