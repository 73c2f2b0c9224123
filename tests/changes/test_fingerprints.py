"""A stage's fingerprint covers all that its jobs import."""

import ast
import inspect
import json
import sys
from importlib.metadata import version

import pytest

from resketch.changes import fingerprints, source
from resketch.pipeline.table import JOBS
from tests.support import run
from tests.test_layers import PACKAGE, imports


def test_the_quick_scan_finds_the_imports_that_pythons_parser_does():
    for name, expected in imports(by_name=False).items():
        found = fingerprints.imports_of(name.replace(".", "/") + ".py")
        ours = {fingerprints.file_of(module) for module in found if module.startswith("resketch")}
        assert ours == {module.replace(".", "/") + ".py" for module in expected}, name


@pytest.mark.parametrize("stage", fingerprints.STAGES)
def test_every_library_that_a_stage_imports_has_its_version_in_the_fingerprint(stage):
    files, libraries = fingerprints.code_of(stage)
    assert all(map(version, libraries))
    for file in (
        file for file in files if file.endswith(".py") and not file.endswith(("__init__.py", "jobs.py", "work.py"))
    ):
        nodes = list(ast.walk(ast.parse((PACKAGE / file).read_bytes())))
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        tops = {name.partition(".")[0] for name in names} - {"resketch", *sys.stdlib_module_names}
        assert {fingerprints._DISTRIBUTIONS.get(top, top) for top in tops} <= set(libraries), file


@pytest.mark.parametrize("job", [name for name, job in JOBS.items() if job.stage])
def test_a_jobs_own_imports_are_within_its_stage(job):
    stage, nodes = JOBS[job].stage, ast.walk(ast.parse(inspect.getsource(JOBS[job].work)))
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        for alias in node.names:
            file = fingerprints.file_of(f"{node.module}.{alias.name}") or fingerprints.file_of(node.module)
            only_prints_or_tidies = file in ("datasets/describing.py", "datasets/sources.py", "pipeline/clock.py")
            assert file in fingerprints.code_of(stage)[0] or only_prints_or_tidies, file


def test_stages_hold_what_makes_their_numbers_and_not_what_comes_after():
    (data, readers), (trials, _) = fingerprints.code_of("data"), fingerprints.code_of("trials")
    assert {"randomness.py", "solvers/rank.py", "datasets/formats/arff.py"} <= set(data)
    assert {"pandas", "pillow", "h5py", "scipy", "openpyxl", "pyarrow", "charset_normalizer"} <= set(readers)
    assert {"pipeline/computing.py", "pipeline/jobs.py", "solvers/lp.py"} <= set(trials)
    assert not [file for file in (*data, *trials) if file.startswith(("plots/", "claims/", "theory/", "report/"))]
    assert "report/report.html" in fingerprints.code_of("report")[0]


def test_the_files_are_seen_before_any_other_is_imported():
    script = "import json, sys, resketch; print(json.dumps([m for m in sys.modules if m.startswith('resketch')]))"
    assert set(json.loads(run([sys.executable, "-c", script]))) == {
        "resketch",
        "resketch.changes",
        "resketch.changes.source",
        "resketch.supplied",
        "resketch.version",
    }
    assert {str(path.relative_to(PACKAGE)) for path in PACKAGE.rglob("*.py")} <= set(source.FILES)
