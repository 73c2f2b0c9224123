"""The files around the code agree with it and with one another."""

import json
import re
import runpy
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from resketch.cli.commands import command
from resketch.components import Component, is_plugin
from resketch.datasets import File
from resketch.experiments import LeastSquares
from resketch.sweeps.schema import schemas
from tests.support import ROOT, invoke, results_of, sweep_of, verdicts, write

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = {*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip", "--editable ."}
    assert {*conda, *pip["pip"]} == expected


def test_the_lock_pins_every_dependency_by_name_and_version_alone():
    pins = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    assert all(pin.url is None and [s.operator for s in pin.specifier] == ["=="] for pin in pins)
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == wanted.name]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_the_gallery_and_the_reference_are_current_and_whole():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    for page in ROOT.glob("docs/*.md"):
        assert generator["renewed"](page) == page.read_text(encoding="utf-8"), f"{page.name}: run `make docs`"
    gallery = (ROOT / "docs" / "figures.md").read_text(encoding="utf-8")
    drawn = (file for file in ROOT.glob("config/*/*.yaml") if file.parent.name != "search")
    assert all(f"(../config/{file.parent.name}/{file.name})" in gallery for file in drawn)
    for _, name, thing in generator["public_names"]():
        assert not callable(thing) or not (thing.__doc__ or f"{name}(").startswith(f"{name}("), name


def test_the_reference_renders_numpydoc_and_marks_keyword_only_arguments():
    def halve(x: float, *, exactly: bool = True) -> float:
        """Return x_1 / 2.

        Parameters
        ----------
        x : float
            What is
            halved.

        Returns
        -------
        float
            The half.

        Notes
        -----
        The equation is::

            y = x_1 / 2

        Examples
        --------
        >>> halve(4)
        2.0
        """

    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    assert generator["signature"](halve) == "(x, *, exactly=True)"
    assert list(generator["docstring_blocks"](halve.__doc__)) == [
        "Return x\\_1 / 2.",
        *("**Parameters**", "- `x` (float): What is halved."),
        *("**Returns**", "- `float`: The half."),
        *("**Notes**", "The equation is:", "```text\ny = x_1 / 2\n```"),
        *("**Examples**", "```pycon\n>>> halve(4)\n2.0\n```"),
    ]


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md")):
        for link, place in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
            target = page.parent / (link or page.name)
            assert target.exists(), (page.name, link)
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if place else [""]
            assert place in (re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings), (page, place)


def test_the_files_and_names_in_the_page_for_developers_exist():
    page = re.sub(r"(?s)```.*?```", "", (ROOT / "docs" / "development.md").read_text(encoding="utf-8"))
    package = ROOT / "src" / "resketch"
    for path in re.findall(r"`(\w+/[\w/]+\.(?:py|smk))`", page):
        assert (package / path).exists() or (ROOT / path).exists(), path
    for name, path in re.findall(r"`(?:\w+\.)?(\w+)`\sin\s`([\w/]+\.py)`", page):
        assert re.search(rf"\b{name}\b", (package / path).read_text(encoding="utf-8")), (name, path)
    for name in re.findall(r"`LeastSquares\.(\w+)`", page):
        assert hasattr(LeastSquares, name), name


def code_blocks(page, language):
    """Return the blocks of code in one language on a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("page", ["claims.md", "sweeps.md"])
def test_the_manuals_sweeps_load_and_so_do_the_claims_that_it_adds_to_the_first(page):
    blocks = code_blocks(page, "yaml")
    first_without_claims = blocks[0].partition("claims:")[0]
    for block in blocks:
        if block.startswith("experiment:"):
            assert sweep_of(block).cells
        elif block.startswith("claims:"):
            assert sweep_of(first_without_claims + block).spec.claims


@pytest.mark.usefixtures("here")
def test_the_manuals_first_claim_gets_the_verdict_that_it_quotes():
    (row,) = verdicts(results_of(code_blocks("claims.md", "yaml")[0])).values()
    printed = f"{row.claim}: {row.verdict}, {row.scope}\n    {row.measured}\n"
    assert printed in (ROOT / "docs" / "claims.md").read_text(encoding="utf-8")


@pytest.mark.usefixtures("here")
def test_the_manuals_table_is_read_as_it_says():
    page = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    write("houses.csv", re.search(r"```\n(id,.*?)```", page, re.DOTALL)[1])
    assert invoke("data", "houses.csv", "--target", "price").output in page


@pytest.mark.usefixtures("here", "forgetting")
def test_the_manuals_plug_ins_keep_their_contract():
    write("mine.py", "\n\n".join(code_blocks("plugins.md", "python")))
    tested = invoke("contract", "mine.py")
    assert tested.exit_code == 0, tested.output
    assert all(name in tested.output for name in ("refined", "coin_flips", "refining", "trace_estimate", "heavy_rows"))


@pytest.mark.usefixtures("here")
def test_the_listing_names_every_kind_and_describes_every_parameter():
    listing = invoke("list").output
    built_in = [member for member in Component.members() if not is_plugin(member)]  # other tests may have left some
    for member in built_in:
        assert f"  {member.model_fields['kind'].default}: " in listing
        for name, field in member.model_fields.items():
            assert name in {"kind", *member.internal} or (field.description and f"  {name}" in listing), (member, name)


NUMPYDOC_PLUG_IN = '''
import resketch

@resketch.sketch
def documented(n, k, rng, *, scale: float = 1.0):
    """The first paragraph.

    The second paragraph.

    Parameters
    ----------
    scale : float
        Only in the section.
    """
'''


@pytest.mark.usefixtures("here", "forgetting")
def test_the_listing_and_the_schemas_leave_out_the_sections_of_a_docstring():
    listing = invoke("list", "--plugin", str(write("documented.py", NUMPYDOC_PLUG_IN))).output
    assert "documented: The first paragraph.\n" in listing and "---" not in listing
    text = json.dumps(schemas())
    assert json.dumps("The first paragraph.\n\nThe second paragraph.") in text and "---" not in text


def test_the_data_command_has_every_option_of_a_file():
    flags = {parameter.name for parameter in command.commands["data"].params}
    assert set(File.model_fields) - File.internal - flags == {"kind", "label", "path", "train_size"}
