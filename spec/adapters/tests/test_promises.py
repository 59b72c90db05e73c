"""Models from commit 1f23867, with their adapters as they were then, still work."""

import pytest
from conftest import ALL_PASS, SPEC

KEPT = SPEC / "tests/promises/kept"
BUILDS = {
    "c": ["cc", KEPT / "c/model.c"],
    "fortran": ["gfortran", KEPT / "fortran/saltus.f90", KEPT / "fortran/model.f90"],
}


@pytest.mark.parametrize("language", ["python", *BUILDS])
def test_a_kept_model_passes_and_says_what_it_lacks(folder, language):
    model = [KEPT / "python/model.py"]
    if language in BUILDS:
        folder.run(*BUILDS[language], "-o", "model")
        model = ["--", "./model"]
    folder.saltus("audit", *model).assert_verdicts(ALL_PASS)
    outcome = folder.saltus("audit", "--second-order", *model)
    outcome.assert_could_not_run("offers no `second_order_adjoint`")
