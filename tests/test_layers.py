"""Imports point one way, and the engine knows no paper."""

import ast
import graphlib
import itertools
import re

from tests.support import ROOT

PACKAGE = ROOT / "src" / "resketch"
LAYERS = """
    supplied version values errors checking machine changes components randomness enumeration inference theory language
    solvers sketches fitting problems experiments datasets results plugins functions paper papers sweeps claims search
    plots report pipeline tolerance advice notebook cli __init__ __main__
""".split()  # noqa: SIM905
"""Each may import only those before it."""
SIMULATION = {"solvers", "sketches", "fitting", "problems", "experiments"}
FORBIDDEN = {
    "theory": SIMULATION,
    **{name: {"theory", "inference", "language", "changes", "machine.files"} for name in SIMULATION},
    "plots": {"claims", "sweeps"},
    "claims": SIMULATION,
    "cli": {"papers"},
}
ENGINE = ("pipeline", "tolerance", "report", "plots", "sweeps", "claims", "language", "results", "cli", "paper.py")
PAPER_WORDS = re.compile(
    r"townsend|maillard|munos|cama[nñ]o|(?<![a-z])((wang|lan|yang|clsr)(?![a-z])|osi_)"
    r"|(proposition|corollary|lemma|theorem|figure)[ _]?\d",
    re.IGNORECASE,
)


def named_modules(nodes):
    """The package's modules that are named in text, as for `import_module`. One to be run by `-m` is no import."""
    lists = (node.elts for node in nodes if isinstance(node, ast.List))
    run = [b for items in lists for a, b in itertools.pairwise(items) if getattr(a, "value", None) == "-m"]
    run += [node.args[0] for node in nodes if getattr(getattr(node, "func", None), "id", None) == "python_module"]
    texts = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in run)
    return [text for text in texts if isinstance(text, str) and re.fullmatch(r"resketch(\.\w+)+", text)]


def imports(by_name=True):
    """Each module, with the package's modules that it imports anywhere: inside functions too, and by name."""
    files = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}

    def module(dotted):
        name = dotted.removeprefix("resketch").removeprefix(".")
        return next((found for found in (name, f"{name}.__init__".removeprefix(".")) if found in files), None)

    graph = {}
    for name, path in files.items():
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        wanted = [(a.name, a.name) for node in nodes if isinstance(node, ast.Import) for a in node.names]
        wanted += [(f"{n.module}.{a.name}", n.module) for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names]
        wanted += [(text, text) for text in named_modules(nodes) if by_name and module(text)]
        graph[name] = {module(full) or module(parent) for full, parent in wanted if full.startswith("resketch")}
    return graph


def test_no_import_goes_in_a_circle():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_an_import_by_name_is_seen_and_none_is_put_together_out_of_sight():
    assert {"sweeps.project", "plots.figure", "papers.__init__"} <= imports()["__init__"]
    for path in PACKAGE.rglob("*.py"):
        for call in re.findall(r"(?:import_module|__import__)\(([^)]*)", path.read_text("utf-8")):
            assert not re.match(r"f['\"]|['\"]\.|['\"]resketch\.?['\"]", call), (path.name, call)


def test_imports_point_one_way():
    for name, imported in imports().items():
        own = name.partition(".")[0]
        for target in imported:
            other = target.partition(".")[0]
            assert LAYERS.index(other) <= LAYERS.index(own), (name, target)
            assert not {other, target} & FORBIDDEN.get(own, set()), (name, target)


def test_the_mathematics_knows_nothing_of_plots_or_the_workflow():
    files = [path for layer in (*SIMULATION, "theory", "inference") for path in (PACKAGE / layer).glob("*.py")]
    assert not [path for path in files if re.search(r"(import|from) (matplotlib|snakemake)", path.read_text("utf-8"))]


def test_the_engine_names_no_paper():
    roots = [*(PACKAGE / name for name in ENGINE), ROOT / "workflow" / "rules", ROOT / "Snakefile"]
    files = [path for root in roots for path in (root, *root.rglob("*")) if path.is_file() and path.suffix != ".pyc"]
    assert len(files) > 60
    found = [
        (path.name, match[0]) for path in files for match in PAPER_WORDS.finditer(path.read_text(encoding="utf-8"))
    ]
    assert found == []
    assert PAPER_WORDS.search((PACKAGE / "papers" / "__init__.py").read_text(encoding="utf-8"))


def test_the_tests_mirror_the_package():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders - {"recorded", "released", "slurm"} <= set(LAYERS)
