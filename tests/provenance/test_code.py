"""A step's checksum covers all the code that the step runs."""

import ast

import pytest

from exosnap.pipeline import steps
from exosnap.provenance.code import reach
from exosnap.provenance.software import PACKAGE

STEPS = [step for names in steps._MODULES.values() for step in names]


def reached(step):
    return reach(tuple(steps.function_name(step).split(":")))


def test_a_step_reaches_what_is_imported_late_and_not_other_stages():
    names = {name for _, name in reached("batches")}
    assert {"convex", "bfgs", "sample_frames"} <= names
    assert not {"calibrate", "report_page"} & names


@pytest.mark.parametrize("step", STEPS)
def test_no_step_imports_by_a_name_that_cannot_be_followed(step):
    assert not {"import_module", "importlib"} & {name for _, name in reached(step)}


def test_no_module_uses_an_import_that_cannot_be_followed():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert (node.level, node.names[0].name == "*") == (0, False), path
            elif isinstance(node, ast.Import):
                assert not any(each.name.startswith("exosnap") for each in node.names), path
