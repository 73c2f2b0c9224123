"""Renew the generated parts of the manual: the gallery from the sweep files, the reference from the docstrings."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from resketch.components import Component
from resketch.sweeps import Project, load_sweep

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
PACKAGES = (
    "",
    "fitting",
    "experiments",
    "sketches",
    "problems",
    "datasets",
    "results",
    "paper",
    "theory",
    "sweeps",
    "plots",
)
PACKAGES += ("report", "tolerance")
WITH_METHODS = ("Results", "Cell", "Sketch", "Operator", "Experiment", "Input", "Block", "Law")
_GENERATED = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def prose(text: str, **indents: str) -> str:
    """Text that Markdown leaves as it is."""
    escaped = re.sub(r"`[^`]*`|([*_<|])", lambda found: "\\" * bool(found[1]) + found[0], " ".join(text.split()))
    return textwrap.fill(escaped, 120, break_on_hyphens=False, **indents)


def gallery(paper: str) -> Iterator[str]:
    """Yield the lines of one paper's part of the gallery. An assumption is given where it first applies."""
    project = Project(ROOT)
    files = sorted(file for folder in ("openml", "sweeps") for file in project.sweep_files(folder))
    specs = {file: load_sweep(file, project).spec for file in files}
    said: set[str] = set()
    for file in sorted(files, key=lambda file: (not specs[file].headline, file.parent.name != "sweeps")):
        spec = specs[file]
        if spec.paper != paper:
            continue
        yield f"### {prose(spec.title)}\n"
        if (ROOT / (image := f"baseline/figures/{file.stem}.png")).exists():
            yield f'<img src="../{image}" alt="{file.stem}" width="640">\n'
        yield f"[`{file.name}`](../{file.relative_to(ROOT)})\n\n{prose(spec.caption)}\n"
        if new := [text for text in spec.assumptions if text not in said]:
            said.update(new)
            yield "\n".join(prose(text, initial_indent="- ", subsequent_indent="  ") for text in new) + "\n"


def _call(name: str, function: Any) -> str:
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}({', '.join(str(p) for p in parameters if p.name not in ('self', 'cls'))})"


def _first_paragraph(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n\n")[0]


def _entry(name: str, thing: Any) -> Iterator[str]:
    if inspect.isfunction(inspect.unwrap(thing)):
        yield f"**`{_call(name, thing)}`**\n\n{inspect.getdoc(thing)}\n"
    elif inspect.isclass(thing):
        fields = (
            [f for f in thing.model_fields if f not in ("kind", *thing.internal)]
            if issubclass(thing, Component)
            else []
        )
        head = f"{name}({', '.join(fields[:9])}{', ...' * (len(fields) > 9)})" if fields else name
        head = _call(name, thing) if hasattr(thing, "fit") else head
        yield f"**`{head}`**\n{prose(_first_paragraph(thing))}\n"
        methods = [
            f"- `{_call(key, value)}`:\n{prose(_first_paragraph(value), initial_indent='  ', subsequent_indent='  ')}"
            for key, value in vars(thing).items()
            if name in WITH_METHODS and inspect.isfunction(value) and value.__doc__ and not key.startswith("_")
        ]
        yield from ["\n".join(methods) + "\n"] * bool(methods)
    else:
        yield f"**`{name}`**\n"


def public_names() -> Iterator[tuple[str, str, Any]]:
    for package in PACKAGES:
        module = importlib.import_module(f"resketch.{package}".rstrip("."))
        yield from ((module.__name__, name, getattr(module, name)) for name in module.__all__)


def reference() -> Iterator[str]:
    seen: dict[int, str] = {}
    heading = ""
    for module, name, thing in public_names():
        if module != heading:
            yield f"## `{(heading := module)}`\n\n{prose(_first_paragraph(importlib.import_module(module)))}\n"
        home = seen.setdefault(id(thing), module)
        yield from _entry(name, thing) if home == module else [f"**`{name}`** is `{home}.{name}`.\n"]


def renewed(page: Path) -> str:
    def fill(found: re.Match[str]) -> str:
        return found[1] + "\n".join(["", *(reference() if found[2] == "reference" else gallery(found[2])), found[3]])

    return _GENERATED.sub(fill, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(renewed(page), encoding="utf-8")
