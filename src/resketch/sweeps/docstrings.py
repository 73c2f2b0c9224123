"""Split a numpydoc docstring into its parts, for the listing, the schemas and the manual to show."""

import inspect
import re

_HEADING = re.compile(r"^([A-Z][A-Za-z ]*)\n-{3,}$", re.MULTILINE)
"""A section's title, such as "Parameters", and the dashes under it."""


def introduction(docstring: str | None) -> str:
    """Return the text before the first numpydoc section, or all of it if there is no section."""
    before_sections = _HEADING.split(inspect.cleandoc(docstring or ""))[0]
    return before_sections.strip()


def summary(docstring: str | None) -> str:
    """Return the first paragraph of the introduction, on one line."""
    first_paragraph = introduction(docstring).partition("\n\n")[0]
    return " ".join(first_paragraph.split())


def sections(docstring: str | None) -> dict[str, str]:
    """Return the text of each numpydoc section, by its title."""
    # The pattern captures the title, so splitting gives [introduction, title, text, title, text, ...].
    _, *titles_and_texts = _HEADING.split(inspect.cleandoc(docstring or ""))
    titles = titles_and_texts[0::2]
    texts = titles_and_texts[1::2]
    return {title: text.strip("\n") for title, text in zip(titles, texts, strict=True)}
