"""The files around the code agree with it and with one another."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from resketch.cli.commands import command
from resketch.components import Component
from resketch.datasets import File
from resketch.sweeps.document import read_document
from tests.support import ROOT, invoke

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


def test_the_docs_map_every_figure_to_its_sweep_file():
    page = (ROOT / "docs" / "figures.md").read_text(encoding="utf-8")
    for file in (ROOT / "config").glob("*/*.yaml"):
        assert f"(../config/{file.parent.name}/{file.name})" in page
        assert read_document(file).data["caption"]


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md")):
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)


@pytest.mark.usefixtures("here")
def test_the_listing_names_every_kind_and_describes_every_parameter():
    listing = invoke("list").output
    for member in Component.members():
        assert f"  {member.model_fields['kind'].default}: " in listing
        for name, field in member.model_fields.items():
            assert name in {"kind", *member.internal} or (field.description and f"  {name}" in listing), (member, name)


def test_the_data_command_has_every_option_of_a_file():
    flags = {parameter.name for parameter in command.commands["data"].params}
    assert set(File.model_fields) - File.internal - flags == {"kind", "path", "train_size"}
