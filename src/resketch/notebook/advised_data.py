"""The data of `resketch.advise`: the arrays that the command gets, and how its closing lines refer to the caller's."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from resketch.advice.program import Argument, Surroundings, around_a_table, around_arrays
from resketch.errors import InputError
from resketch.notebook.tables import design_for
from resketch.problems.base import Arrays, Given
from resketch.values import is_sparse


@dataclass(frozen=True)
class AdvisedData:
    """The data on which advice is asked."""

    arrays: Given
    surroundings: Surroundings
    """The lines by which the caller gets just those arrays, and uses the answer."""
    account: str = ""
    """How a table was encoded, in words. It is empty for arrays that are used as they stand."""


def advised_data(
    A: Any, b: Any, options: Mapping[str, Any], rank: int | None, variables: Mapping[str, Any]
) -> AdvisedData:
    """Return the data that these arguments of `resketch.advise` stand for. Raise `InputError` if they do not agree.

    A is a table to be encoded if it is a path, or if there are reading `options`. `variables` are the caller's.
    """
    if isinstance(b, str):
        raise InputError(f"advise: `b` holds the values to predict. To name a column, write target={b!r}.")
    is_path = isinstance(A, str | os.PathLike)
    if b is not None and (is_path or options):
        raise InputError(
            "advise: give the arrays `A` and `b`, which are used as they stand, or else a table with `target` and its "
            "other options. This call has `b` beside " + ("a path." if is_path else f"`{next(iter(options))}`.")
        )
    if is_path or options:
        encoded = design_for("resketch.advise", A, options)
        _require_a_question(encoded.b, rank)
        table = A if is_path else _argument(A, "table", variables)
        surroundings = around_a_table(table, options, rank)
        return AdvisedData(Given.holding(Arrays(encoded.A, encoded.b)), surroundings, account=repr(encoded))

    _require_a_question(b, rank)
    given = Given.holding(Arrays(A, b))
    matrix = _argument(A, "A", variables)
    target = None if b is None else _argument(b, "b", variables)
    return AdvisedData(given, around_arrays(matrix, target, is_sparse(given.arrays().A), rank))


def _require_a_question(b: Any, rank: int | None) -> None:
    """Raise `InputError` if there is neither a right-hand side to fit nor a rank to approximate at."""
    if b is None and rank is None:
        raise InputError("advise: give `b` or `target` for a regression, or `rank` for a low-rank approximation.")


def _argument(value: Any, usual_name: str, variables: Mapping[str, Any]) -> Argument:
    """Return a value with the name of a variable that holds it, by preference `usual_name`.

    If none does, as for `X[:1000]`, it gets a name that stands for no other data of the caller's. Lines that are run
    before the user has set it then fail, and do not fit the wrong data.
    """
    # Names with an underscore in front are mostly a notebook's own, for the outputs of its cells.
    names = [name for name, held in variables.items() if held is value and name.isidentifier() and name[0] != "_"]
    if names:
        return Argument(value, usual_name if usual_name in names else names[0], is_named_by_the_caller=True)
    name = usual_name
    while name in variables:
        name = f"my_{name}"
    return Argument(value, name, is_named_by_the_caller=False)
