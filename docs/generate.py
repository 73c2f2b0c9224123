"""Renew the generated parts of the manual: the gallery from the sweep files, the reference from the docstrings.

A generated part of a page stands between `<!-- generated: NAME -->` and `<!-- end -->`. NAME is `reference`, or the
paper whose gallery it is. Each function that makes a part yields blocks of Markdown, to be parted by blank lines.
"""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from resketch.components import Component
from resketch.experiments.algorithms import NO_SKETCH
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.docstrings import introduction, sections, summary

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LINE_WIDTH = 120

PACKAGES = (
    "resketch",
    "resketch.fitting",
    "resketch.experiments",
    "resketch.sketches",
    "resketch.problems",
    "resketch.datasets",
    "resketch.results",
    "resketch.paper",
    "resketch.theory",
    "resketch.sweeps",
    "resketch.plots",
    "resketch.report",
    "resketch.tolerance",
)
"""The reference has every name in the `__all__` of these, in this order."""

METHODS_FOR_USERS = {
    "Results": ("trials", "summary", "claims", "required_k", "figure", "where", "curves"),
    "Cell": ("values", "summary", "law"),
    "SketchedRegression": ("fit", "predict"),
    "TableDesign": ("transform", "coefficients", "predict"),
    "Sketch": ("draw", "check", "width", "outcomes", "for_norm", "for_data"),
    "Operator": ("apply", "dense", "times", "apply_sparse"),
    "Experiment": ("literal", "facts", "fast", "reduction"),
    "Block": ("rng", "shared"),
    "Input": ("build", "shape", "entries"),
    "RunVerdicts": ("on", "by_setting"),
    "Law": ("cdf", "quantile", "distance"),
}
"""The methods that a user calls, or defines in a subclass. The reference leaves out those that only resketch calls."""

SECTIONS_OF_ITEMS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also")
"""The numpydoc sections that are lists of `name : type`, each with an indented description."""

_GENERATED_PART = re.compile(r"(?P<start><!-- generated: (?P<name>\S+) -->)\n.*?(?P<end><!-- end -->)", re.DOTALL)
_CODE_OR_MARKUP = re.compile(r"(?P<code>``.+?``|`[^`]+`)|[*_<|]")
_LIST_MARKER = re.compile(r"^(-|\d+\.) ", re.MULTILINE)


def prose(text: str, marker: str = "") -> str:
    """Return text as one wrapped paragraph, with whatever Markdown would take for markup escaped, but for `code`.

    With a `marker`, such as "- ", the paragraph is an item of a list.
    """
    escaped = _CODE_OR_MARKUP.sub(lambda found: found["code"] or "\\" + found[0], " ".join(text.split()))
    return textwrap.fill(
        escaped,
        LINE_WIDTH,
        initial_indent=marker,
        subsequent_indent=" " * len(marker),
        break_on_hyphens=False,
        break_long_words=False,
    )


def gallery(paper: str) -> Iterator[str]:
    """Yield one paper's part of the gallery, its own figures first. An assumption is given where it first applies."""
    project = Project(ROOT)
    files = sorted([*project.sweep_files("openml"), *project.sweep_files("sweeps")])
    specs = {file: load_sweep(file, project).spec for file in files}
    files.sort(key=lambda file: (not specs[file].headline, file.parent.name == "openml"))
    assumptions_given: set[str] = set()
    for file in files:
        spec = specs[file]
        if spec.paper != paper:
            continue
        yield f"### {prose(spec.title)}"
        image = f"baseline/figures/{file.stem}.png"
        if (ROOT / image).exists():
            yield f'<img src="../{image}" alt="{file.stem}" width="640">'
        yield f"[`{file.name}`](../{file.relative_to(ROOT)})"
        yield prose(spec.caption)
        new_assumptions = [text for text in spec.assumptions if text not in assumptions_given]
        if new_assumptions:
            assumptions_given.update(new_assumptions)
            yield "\n".join(prose(text, "- ") for text in new_assumptions)


def _code_block(code: str, language: str) -> str:
    return f"```{language}\n{code}\n```"


def _paragraphs(text: str) -> list[str]:
    """Return the text split at its blank lines, but for those within an indented block."""
    paragraphs: list[str] = []
    for paragraph in re.split(r"\n\n+", text):
        if paragraphs and paragraphs[-1].startswith(" ") and paragraph.startswith(" "):
            paragraphs[-1] += f"\n\n{paragraph}"
        else:
            paragraphs.append(paragraph)
    return paragraphs


def _text_blocks(text: str) -> Iterator[str]:
    """Yield the free text of a docstring as Markdown. It may hold lists, doctests, and indented code or equations."""
    for paragraph in _paragraphs(text):
        if paragraph.startswith(">>>"):
            yield _code_block(paragraph, "pycon")
        elif paragraph.startswith(" "):
            yield _code_block(textwrap.dedent(paragraph), "text")
        elif _LIST_MARKER.match(paragraph):
            _, *markers_and_texts = _LIST_MARKER.split(paragraph)
            items = zip(markers_and_texts[0::2], markers_and_texts[1::2], strict=True)
            yield "\n".join(prose(item, f"{marker} ") for marker, item in items)
        elif paragraph:
            yield prose(re.sub(r"::$", ":", paragraph))  # two colons announce an indented block


def _item_list(section: str) -> str:
    """Return a section such as Parameters as a Markdown list, with an item for each line that is not indented."""
    items = []
    for item in re.split(r"\n+(?=\S)", section):
        head, _, description = item.partition("\n")
        name, _, kind = head.partition(" : ")
        text = f"`{name.strip()}`"
        if kind:
            text += f" ({kind})"
        if description:
            text += f": {description}"
        items.append(prose(text, "- "))
    return "\n".join(items)


def docstring_blocks(docstring: str | None) -> Iterator[str]:
    """Yield a whole numpydoc docstring as Markdown."""
    yield from _text_blocks(introduction(docstring))
    for title, text in sections(docstring).items():
        yield f"**{title}**"
        if title in SECTIONS_OF_ITEMS:
            yield _item_list(text)
        else:
            yield from _text_blocks(text)


def signature(function: Any) -> str:
    """Return how a function is called, such as "(sweep, name=None, *, cores=None)", without types or `self`."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls") and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


def _component_signature(component: type[Component]) -> str:
    """Return how a component is constructed, such as "(*, zeta=4)". All its parameters are keyword-only."""
    parameters = []
    for name, field in component.model_fields.items():
        if name == "kind" or name in component.internal:
            continue
        if field.is_required():
            default = inspect.Parameter.empty
        elif field.default is NO_SKETCH:
            default = ...  # it may be left out, but no value stands for that
        elif isinstance(field.default, Component):
            default = field.default.kind
        else:
            default = field.default
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def _call(name: str, thing: Any) -> str | None:
    """Return the call of a public function or class, or None if it is nothing that a user calls."""
    if not inspect.isclass(thing):
        return name + signature(thing)
    if issubclass(thing, Component):
        is_a_base_class = thing not in Component.members()
        return None if is_a_base_class else name + _component_signature(thing)
    if "Parameters" in sections(thing.__doc__) and inspect.isfunction(thing.__init__):
        return name + signature(thing)
    return None


def _entry(name: str, thing: Any) -> Iterator[str]:
    """Yield the reference's entry for one public name: its call, its docstring, and its methods for users."""
    yield f"### `{name}`"
    if not callable(thing):
        yield f"The constant `{thing!r}`."
        return
    call = _call(name, thing)
    if call:
        yield _code_block(textwrap.fill(call, LINE_WIDTH, subsequent_indent="    "), "text")
    yield from docstring_blocks(inspect.getdoc(thing))
    for method_name in METHODS_FOR_USERS.get(name, ()):
        method = getattr(thing, method_name)
        yield f"#### `{name}.{method_name}{signature(method)}`"
        yield from docstring_blocks(inspect.getdoc(method))


def public_names() -> Iterator[tuple[str, str, Any]]:
    """Yield the package, the name and the object, for every public name."""
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield package, name, getattr(module, name)


def reference() -> Iterator[str]:
    """Yield a list of the packages, then each public name. One that two packages offer is described in the first."""
    yield "\n".join(f"- [`{package}`](#{package.replace('.', '')})" for package in PACKAGES)
    first_package_of: dict[int, str] = {}
    current_package = None
    for package, name, thing in public_names():
        if package != current_package:
            current_package = package
            yield f"## `{package}`"
            yield prose(summary(importlib.import_module(package).__doc__))
        first_package = first_package_of.setdefault(id(thing), package)
        if first_package == package:
            yield from _entry(name, thing)
        else:
            yield f"### `{name}`"
            yield f"The same as [`{first_package}.{name}`](#{name.lower()})."


def renewed(page: Path) -> str:
    """Return the text of a page, with each of its generated parts made afresh."""

    def renew(part: re.Match[str]) -> str:
        blocks = reference() if part["name"] == "reference" else gallery(part["name"])
        return "\n\n".join([part["start"], *blocks, part["end"]])

    return _GENERATED_PART.sub(renew, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(renewed(page), encoding="utf-8")
