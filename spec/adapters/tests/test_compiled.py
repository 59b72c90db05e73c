"""C, C++, Fortran and MPI, built by their real toolchains."""

import os
import re
import signal
import subprocess

import pytest
from conftest import ALL_PASS, EXAMPLES, SNAPPED, SPEC, wait_until
from peer import running

HEADER = ["-I", SPEC / "adapters/c", "-Wall", "-Wextra", "-pedantic", "-Werror"]
MODULE = ["-Wall", "-fcheck=all", "-Werror", SPEC / "adapters/fortran/saltus.f90"]
COMPILERS = {
    ".c": ["cc", "-std=c99", "-O2", "-fsanitize=undefined", "-fno-sanitize-recover", *HEADER],
    ".cpp": ["c++", "-std=c++11", *HEADER],
    ".f90": ["gfortran", "-std=f2008", "-O2", "-ffpe-trap=invalid,zero,overflow", *MODULE],
}
MPI_COMPILERS = {".c": ["mpicc", *HEADER], ".f90": ["mpif90", *MODULE]}
MPIRUN = ["--", "mpirun", "-n"]
MODELS = SPEC / "adapters/tests/models"


def build(folder, source, *flags, compilers=COMPILERS):
    folder.run(*compilers[source.suffix], *flags, source, "-o", "model")


def summary(outcome):
    return outcome.report["verdicts"], [finding["id"] for finding in outcome.report["findings"]]


@pytest.mark.parametrize(
    "source",
    [EXAMPLES / "c/model.c", EXAMPLES / "fortran/model.f90", *sorted(MODELS.glob("vectors.*"))],
    ids=lambda source: source.name,
)
@pytest.mark.parametrize("single", [False, True])
def test_the_examples_pass_in_both_precisions(folder, source, single):
    if single:
        text = source.read_text().replace("wp => real64", "wp => real32")
        source = folder.write(source.name, text.replace("#inc", "#define SALTUS_REAL float\n#inc"))
    build(folder, source)
    outcome = folder.saltus("audit", "--", "./model")
    outcome.assert_verdicts(ALL_PASS)
    # Between the rounding errors of the two precisions.
    assert (outcome.report["detectable"]["code"] > 1e-6) == single


@pytest.mark.parametrize(
    "source",
    [EXAMPLES / "fortran/model.f90", MODELS / "vectors.f90"],
    ids=lambda source: source.name,
)
@pytest.mark.parametrize(
    ("flag", "kind"),
    [("-freal-4-real-8", "real32"), ("-freal-4-real-8", "real64")],
)
def test_a_fortran_model_whose_reals_are_promoted_is_double(folder, source, flag, kind):
    text = source.read_text().replace("wp => real64", f"wp => {kind}")
    build(folder, folder.write(source.name, text), flag)
    folder.saltus("audit", "--", "./model").assert_verdicts(ALL_PASS)
    with running(folder, "./model") as model:
        assert model.call("forward", model.numbers("x0")[0])[0] == "double"


@pytest.mark.parametrize("source", ["xu.cpp", "xu.f90"])
def test_every_language_gives_the_same_verdicts_and_findings(folder, source):
    build(folder, MODELS / source)
    compiled = folder.saltus("audit", "--", "./model")
    compiled.assert_verdicts(SNAPPED)
    assert compiled.faults()[0]["inputs"] == ["moisture"]
    assert compiled.faults()[0]["outputs"] == ["final"]
    assert summary(compiled) == summary(folder.saltus("audit", MODELS / "xu.py"))


@pytest.mark.parametrize("source", ["xu.cpp", "xu.f90"])
def test_a_compiled_model_that_fails_shows_its_last_output(folder, source):
    build(folder, MODELS / source)
    for mode, part in [("refuse", "too dry"), ("exit", "status 4"), ("crash", "SIGABRT")]:
        outcome = folder.saltus("audit", "--", "./model", mode)
        outcome.assert_could_not_run("forward", part, "integrating")


@pytest.mark.parametrize("example", ["c/model.c", "fortran/model.f90"])
def test_a_model_run_by_hand_says_how_to_run_it_and_can_join_a_listening_saltus(folder, example):
    build(folder, EXAMPLES / example)
    alone = subprocess.run("./model", cwd=folder.path, capture_output=True, text=True)
    assert alone.returncode == 1 and "saltus audit -- PROGRAM" in alone.stderr

    saltus = folder.start("--listen", "socket")
    folder.await_file("socket")
    folder.run("env", "SALTUS_SOCKET=socket", "./model")
    assert saltus.wait(60) == 0 and not (folder.path / "socket").exists()


@pytest.mark.parametrize("source", ["decay.c", "decay.f90"])
def test_an_adjoint_that_forgets_to_sum_across_ranks_is_caught(folder, source):
    build(folder, EXAMPLES / "mpi" / source, compilers=MPI_COMPILERS)
    folder.saltus("audit", *MPIRUN, "2", "./model").assert_verdicts(ALL_PASS)
    folder.saltus("audit", *MPIRUN, "1", "./model", "forgetful").assert_verdicts(ALL_PASS)
    outcome = folder.saltus("audit", *MPIRUN, "2", "./model", "forgetful")
    assert (outcome.status, outcome.report["verdicts"]["code"]) == (1, "fail")
    assert outcome.faults()[0]["inputs"] == ["rate"]


def build_with_second_rank_doing(folder, action):
    """The MPI example, with each rank noting its process id on every forward run."""
    start = f"""
        char name[32];
        snprintf(name, sizeof name, "%d.pid", (int)getpid());
        fclose(fopen(name, "w"));
        MPI_Barrier(MPI_COMM_WORLD);
        if (world->rank == 1) {{ fclose(fopen("event", "w")); {action}; }}
        """
    text = (EXAMPLES / "mpi/decay.c").read_text()
    text = re.sub("run->context;", lambda found: found[0] + start, text, count=1)
    build(folder, folder.write("model.c", text), compilers=MPI_COMPILERS)


@pytest.mark.parametrize(
    ("action", "part"),
    [('run->refusal = "no halo"', "no halo"), ('puts("no halo"); abort()', "no halo")],
)
def test_a_failure_on_the_second_rank_is_shown(folder, action, part):
    build_with_second_rank_doing(folder, action)
    folder.saltus("audit", *MPIRUN, "2", "./model").assert_could_not_run("forward", part)
    assert len(folder.processes()) == 2 and not folder.survivors()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_rank_outlives_a_signal(folder, number):
    build_with_second_rank_doing(folder, "sleep(600)")
    saltus = folder.start(*MPIRUN, "2", "./model")
    folder.await_file("event")
    assert len(folder.survivors()) == 2
    os.kill(saltus.pid, number)
    saltus.wait(10)
    wait_until(lambda: not folder.survivors(), 0 if number == signal.SIGINT else 2)


@pytest.mark.parametrize(
    ("source", "inputs"),
    [("arrays.c", ["q:[2,3]", "gain:[1]"]), ("arrays.f90", ["q:(0:1,1:3)", "gain:(1)"])],
)
def test_every_setting_is_declared_and_every_array_is_set_afresh(folder, source, inputs):
    build(folder, MODELS / source)
    x = [1, 2, 3, 4, 5, 6, 2]
    for mode in "vectors", "arrays":
        with running(folder, "./model", mode) as model:
            assert (model.lines("inputs"), model.lines("passive")) == (inputs, ["gain"])
            assert (model.numbers("x0"), model.numbers("more_x0")) == ([x], [[9] * 6 + [2]])
            assert (model.by_name("lower"), model.by_name("scale")) == ({"q": [0]}, {"q": [0.5]})
            assert model.numbers("adaptive") == [[0.5]]
            if mode == "vectors":
                assert model.call("forward", [0.25, *x]) == ("double", [2.25])
                continue
            for _ in range(2):
                assert model.call("forward", [0.25, *x]) == ("double", [8.25])
                assert model.call("tangent", [0.25, *x, *[7] * 7]) == ("double", [14.25])
                assert model.call("adjoint", [0.25, *x, 3]) == ("double", [0, 0, 0, 6.25, 0, 0, 0])


@pytest.mark.parametrize("source", ["arrays.c", "arrays.f90"])
def test_a_mistake_in_registering_names_the_variable(folder, source):
    build(folder, MODELS / source)
    mistakes = {"underived": ["q: ", "adjoint array"], "role": ["q: its role must be"]}
    mistakes["unknown"] = ["`total` in the scales is no input"]
    if source.endswith("f90"):
        mistakes.update(gaps=["q: register whole arrays"], shapes=["q: its arrays differ in shape"])
    for mode, parts in mistakes.items():
        folder.saltus("audit", "--", "./model", mode).assert_could_not_run(*parts)


def test_a_fortran_field_is_indexed_from_one(folder):
    build(folder, EXAMPLES / "fortran/columns.f90")
    folder.saltus("audit", "--", "./model").assert_verdicts(ALL_PASS)
    fault = folder.saltus("audit", "--", "./model", "forgetful").faults()[0]
    assert fault["question"] == "code" and "T[4,1]" in fault["outputs"]
