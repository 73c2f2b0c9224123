import json

import jsonschema
import pytest

from resketch.errors import InputError
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.document import read_document
from resketch.sweeps.schema import schemas
from tests.support import ROOT, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")

GOOD = """\
experiment: least_squares
trials: 100
parameters:
  problem: {kind: geometric, n: 64, d: 4}
  sketch: gaussian
  k: 16
"""


def column(text, name):
    return [row.get(name) for row in sweep_of(text).parameters]


def test_any_list_or_range_at_any_depth_is_an_axis():
    sweep = sweep_of(
        GOOD.replace("gaussian", "[gaussian, {kind: sparse_stack, zeta: [2, 4]}]").replace(
            "16", "{from: 8, to: 32, step: 8}"
        )
    )
    assert len(sweep.cells) == 12
    assert sweep.columns == [
        "problem",
        "problem.n",
        "problem.d",
        "problem.smallest",
        "problem.noise",
        "sketch",
        "sketch.zeta",
        "k",
    ]
    assert (sweep.spec.plot.kind, sweep.spec.plot.x) == ("band", "k")


@pytest.mark.parametrize(
    ("written", "sizes"),
    [
        ("{from: 10, to: 35, step: 10}", [10, 20, 30, 35]),
        ("{from: 1, to: 100, points: 5, scale: log}", [1, 3, 10, 32, 100]),
        ("{from: 1, to: 3, points: 9}", [1, 2, 3]),
        ("[010, 1e2, 1_000, 10, {from: 5, to: 6, step: 1}]", [10, 100, 1000, 5, 6]),
    ],
)
def test_ranges_include_both_ends_and_integers_stay_integers(written, sizes):
    found = column(GOOD.replace("k: 16", f"k: {written}"), "k")
    assert found == sizes
    assert {type(k) for k in found} == {int}


def test_decimals_are_exact_and_names_are_forgiving():
    assert column(GOOD.replace("d: 4", "d: 4, noise: {from: 0.1, to: 0.4, step: 0.1}"), "problem.noise") == [
        0.1,
        0.2,
        0.3,
        0.4,
    ]
    assert column(GOOD.replace("d: 4", "d: 4, noise: 1e-3"), "problem.noise") == [0.001]
    assert column(GOOD.replace("gaussian", "[Gaussian, CountSketch, Sparse-Stack]"), "sketch") == [
        "gaussian",
        "countsketch",
        "sparse_stack",
    ]


def test_the_default_plot_runs_along_the_longest_axis():
    plot = sweep_of(GOOD.replace("d: 4", "d: [2, 3, 4]").replace("16", "[8, 16]")).spec.plot
    assert (plot.kind, plot.x) == ("band", "problem.d")


def test_a_sketch_of_fixed_width_is_one_cell_whatever_k():
    assert column(GOOD.replace("gaussian", "[exponential_spike, gaussian]").replace("16", "[8, 9]"), "k") == [
        None,
        8,
        9,
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_sweep_saved_on_windows(encoding, here):
    (here / "w.yaml").write_bytes((GOOD + "title: Größe\n").replace("\n", "\r\n").encode(encoding))
    assert load_sweep(here / "w.yaml", Project()).spec.title == "Größe"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials", "trails", r"line 2: .*unknown key 'trails'. Did you mean 'trials'"),
        ("gaussian", "gausian", r"line 5: .*unknown sketch 'gausian'. Did you mean 'gaussian'"),
        ("gaussian", "{kind: sparse_stack, zta: 2}", r"line 5: .*Did you mean 'zeta'"),
        ("gaussian", "{zeta: 2}", r"line 5: .*`kind` is missing"),
        ("least_squares", "least_square", r"line 1: .*Did you mean 'least_squares'"),
        ("k: 16", "k: 16\n  k: 32", r"line 7: the key 'k' is repeated from line 6"),
        ("k: 16", "k:\n  - 8\n  - 0", r"line 8: parameters.k: must be greater than or equal to 1, not 0"),
        ("16", "2.5", r"line 6: .*integer"),
        ("16", "true", r"line 6: .*integer"),
        ("16", "'16'", r"line 6: .*integer"),
        ("16", "[]", r"line 6: .*list is empty"),
        ("16", "{from: 8, to: 4, step: 1}", r"line 6: .*must not be less"),
        ("16", "{from: 8, to: 40}", r"line 6: .*either `step` or `points`"),
        ("16", "{from: 8, too: 40}", r"line 6: .*Did you mean 'to'"),
        ("  k: 16\n", "", r"line 3: .*add `k`"),
        ("d: 4", "d: 64", r"line 4: .*d = 64 must be less than n = 64"),
        ("d: 4", "d: 4, noise: 1e999", r"line 4: .*finite"),
        ("100", "0", r"line 2: trials"),
        ("100", "100\nmethod: fats", r"line 3: .*Did you mean 'fast'"),
        ("100", "100\nplot: {kind: band, x: kk}", r"line 3: .*Did you mean 'k'"),
        ("100", "100\nplot: {kind: band, bound: lemma_1}", r"line 3: .*belongs on a tail plot"),
        ("100", "100\nrequire: {ratio: 1.05, probability: 95}", r"line 3: require.probability: must be less than 1"),
        (
            "100",
            "100\nclaims: [{name: a, check: mean(ratio) < 2, for_all: {k: {to: 9}}}]",
            r"line 3: claims.for_all.k: `from` is missing",
        ),
        ("100", "100\nrecord: [alpah]", r"line 3: .*Did you mean 'alpha'"),
        ("100", "!!python/object/apply:os.getcwd []", r"line 2: YAML tags are not read"),
        ("  k", "\tk", r"line 6: it is indented with a tab.*spaces, not tabs"),
        (
            "{kind: geometric, n: 64, d: 4}",
            "{kind: file, path: mine.yml, target: y}",
            r"line 4: .*no such file. Did you mean 'mine.yaml'",
        ),
        ("{kind: geometric, n: 64, d: 4}", "{kind: file, path: mine.yaml}", r"line 4: .*has no `target`"),
        ("{kind: geometric, n: 64, d: 4}", "spike", r"line 4: .*unknown problem 'spike'"),
        ("{kind: geometric, n: 64, d: 4}", "table.csv", r"line 4: .*a file is written .kind: file"),
        ("kind: geometric", "kind:geometric", r"line 4: .*space after each colon"),
        ("100", "100\nrequire: {ratio: 0.05, probability: 0.9}", r"line 3: .*write 1.05"),
        (
            GOOD,
            "experiment: bidirectional\nparameters: {dataset: ames, p1: 2, row_fraction: 1, train_size: 99}",
            r"line 2: .*add `protocol: holdout`",
        ),
        (GOOD, "", r"`experiment` is missing"),
        (GOOD, "- a\n- b", r"expected `key: value` pairs"),
        # Limits
        ("16", "{from: 1, to: 1e12, step: 1}", r"1,000,000,000,000 cells, and the limit is 100,000"),
        ("100", "1e12", r"1,000,000,000,000 trials, and the limit"),
        ("n: 64, d: 4", "n: 1e9, d: 1000", r"GiB of memory would be needed"),
        ("16", "[" * 50 + "]" * 50, r"nested 31 deep"),
        ("16", "[" * 5000 + "]" * 5000, r"nested .*limit .*30"),
        ("16", "&a [*a]", r"the alias \*a must follow"),
        (
            "16",
            "[&a0 [1, 1], " + ", ".join(f"&a{i + 1} [*a{i}, *a{i}]" for i in range(60)) + "]",
            r"aliases expanded it holds [\d,]+ values",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_refused_with_its_file_line_and_mend(old, new, message):
    with pytest.raises(InputError, match=r"^mine\.yaml.*" + message):
        sweep_of(GOOD.replace(old, new))


def test_config_and_named_data_are_checked_too(here):
    write("config/config.yaml", "sead: 3")
    with pytest.raises(InputError, match=r"config.yaml, line 1.*Did you mean 'seed'"):
        Project(here)
    write("config/config.yaml", "seed: 3")
    write("config/mine.csv", "x,y\n1,2\n")
    write("config/datasets.yaml", "mine: {kind: file, path: mine.csv, target: y}\nlost: {kind: file, path: lost.csv}")
    sweep = sweep_of(GOOD.replace("{kind: geometric, n: 64, d: 4}", "[mine, ames]"))
    assert (sweep.seed, [row["problem"] for row in sweep.parameters]) == (3, ["mine", "ames"])


def test_the_committed_schemas_are_current_and_accept_every_shipped_file():
    def validator(name):
        return jsonschema.Draft7Validator(
            json.loads((ROOT / "workflow" / "schemas" / f"{name}.schema.json").read_bytes())
        )

    for name, schema in schemas().items():
        assert validator(name.partition(".")[0]).schema == json.loads(json.dumps(schema)), "run `resketch schema`"
    for name in ("config", "datasets"):
        validator(name).validate(read_document(ROOT / "config" / f"{name}.yaml").data)
    for file in (ROOT / "config").glob("*/*.yaml"):
        validator("sweep").validate(read_document(file).data)
    for old, new in (("gaussian", "gausian"), ("k:", "kk:"), ("16", "0"), ("trials", "trails")):
        assert not validator("sweep").is_valid(read_document(write("bad.yaml", GOOD.replace(old, new))).data)


PASTED = "experiment: least_squares\nparameters:\n  problem: toy\n  sketch:\n    kind: gaussian\n  k: 4\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PASTED.replace("  ", "\t"), "line 3: it is indented with a tab"),
        (PASTED.replace("    ", "  \t"), "line 5: it is indented with a tab"),
        (PASTED + "claims:\n\t- {name: a, check: mean(ratio) < 2}\n", "line 8: it is indented with a tab"),
        (f"```yaml\n{PASTED}```\n", "line 1: the text is still inside a Markdown fence"),
        (f"~~~\n{PASTED}~~~\n", "line 1: the text is still inside a Markdown fence"),
        (f"Here is the sweep:\n\n```\n{PASTED}```\n", "line 3: the text is still inside a Markdown fence"),
        (f"{PASTED}```\n", "line 7: the text is still inside a Markdown fence"),
    ],
)
def test_pasted_text_is_told_just_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        sweep_of(text)
