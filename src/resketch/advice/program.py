"""The program with which the advice ends: a recipe, between lines that get the user's data and that use the answer.

The program is printed, and never run here. Whatever the user wrote enters it as a literal, by `_literal`, or as the
name of one of the caller's variables.
"""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from resketch.advice.recipes import IMPORT_NUMPY, Recipe, free_name
from resketch.machine.records import Record
from resketch.values import is_sparse

_IMPORT_BY_USE = {"= np.": IMPORT_NUMPY, "= pd.": "import pandas as pd", "= scipy.": "import scipy.sparse"}
"""The import that the lines around a caller's arrays need, if they hold this text."""


class Surroundings(Record):
    """The lines of the program that depend on where the data came from, and not on the method that is advised."""

    imports: tuple[str, ...]
    opening: tuple[str, ...]
    """They set A, and for a regression b."""
    closing: tuple[str, ...]
    """They make use of x, or of Vt."""
    taken: tuple[str, ...] = ()
    """The names of the caller's own data. The program takes other names for its variables, so as not to replace it."""


class Argument(NamedTuple):
    """Data that was given to `resketch.advise`."""

    value: Any
    name: str
    """The caller's variable that holds it. If none does, it is a name that the program asks the user to set."""
    is_named_by_the_caller: bool


def program(recipe: Recipe, surroundings: Surroundings, duration: str) -> str:
    """Return the text of a program that runs a recipe on the user's data. `duration` is the recipe's time, in words."""
    imports = sorted({*surroundings.imports, *recipe.imports}, key=lambda line: (line.startswith("from"), line))
    method = [f"# The advised method, which took {duration} on one core.", *recipe.lines_that_avoid(surroundings.taken)]
    paragraphs = [imports, surroundings.opening, method, surroundings.closing]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def around_a_table(
    table: str | os.PathLike[str] | Argument, options: Mapping[str, Any], rank: int | None
) -> Surroundings:
    """Return the lines around a recipe for a file, a named data set or a caller's table, read with these `options`.

    `rank` is that of a low-rank approximation, or None for a regression.
    """
    if isinstance(table, Argument):
        code_of_table = table.name
        taken: tuple[str, ...] = (table.name,)
        opening = _requests_to_set([table])
    else:
        code_of_table = _literal(table)
        taken = ()
        opening = []
    design, A, b, x, Vt = (free_name(name, taken) for name in ("design", "A", "b", "x", "Vt"))

    arguments = [code_of_table, *(f"{name}={_literal(value)}" for name, value in options.items())]
    opening.append(f"{design} = resketch.design({', '.join(arguments)})")
    if rank:
        opening.append(f"{A} = {design}.A  # its columns are {design}.columns")
        closing = _scores_function(f"{design}.transform(new) @ {Vt}.T", "a file or a DataFrame", taken)
    else:
        opening.append(f"{A}, {b} = {design}.A, {design}.b")
        closing = [
            *_coefficient_lines(f"{design}.coefficients({x})  # by name, in the table's own units", taken),
            *_predict_function(f"{design}.predict(new, {x})", "a file or a DataFrame", taken),
        ]
    return Surroundings(imports=("import resketch",), opening=tuple(opening), closing=tuple(closing), taken=taken)


def around_arrays(matrix: Argument, target: Argument | None, stays_sparse: bool, rank: int | None) -> Surroundings:
    """Return the lines around a recipe for a caller's matrix, and for a regression its `target`, as they stand.

    The recipes were checked on doubles in row order, or in compressed rows if the matrix `stays_sparse`. Data of any
    other form is converted first: AᵀA would overflow in small integers, and lose its digits in single precision.
    `rank` is that of a low-rank approximation, or None for a regression.
    """
    given = {"A": matrix}
    conversions = {"A": _matrix_as_doubles(matrix, stays_sparse)}
    if target is not None and not rank:
        given["b"] = target
        conversions["b"] = _vector_as_doubles(target)
    # A variable that has the recipe's own name for it, and the right form, needs no line.
    needed = {variable: code for variable, code in conversions.items() if code != variable}
    taken = tuple(given[variable].name for variable in needed)
    opening = _requests_to_set(list(given.values()))
    opening += [f"{free_name(variable, taken)} = {code}" for variable, code in needed.items()]

    closing = _low_rank_closing(matrix, taken) if rank else _regression_closing(matrix, taken)
    code = "\n".join([*opening, *closing])
    imports = [statement for use, statement in _IMPORT_BY_USE.items() if use in code]
    return Surroundings(imports=tuple(imports), opening=tuple(opening), closing=tuple(closing), taken=taken)


def _regression_closing(matrix: Argument, taken: Collection[str]) -> list[str]:
    """Return the lines that give the coefficients and the predictions for a caller's matrix, by any names it has."""
    x, coefficients = (free_name(name, taken) for name in ("x", "coefficients"))
    if _has_column_names(matrix.value):
        return [
            *_coefficient_lines(f"pd.Series({x}, index={matrix.name}.columns)", taken),
            *_predict_function(f"new[{coefficients}.index].to_numpy(float) @ {x}", "a DataFrame", taken),
        ]
    return [
        *_coefficient_lines(f"{x}  # one for each column of {matrix.name}", taken),
        *_predict_function(f"new @ {x}", "a matrix", taken),
    ]


def _low_rank_closing(matrix: Argument, taken: Collection[str]) -> list[str]:
    """Return the lines that project new rows for a caller's matrix. Columns that have names are matched by them."""
    Vt, columns = (free_name(name, taken) for name in ("Vt", "columns"))
    if _has_column_names(matrix.value):
        scores = _scores_function(f"new[{columns}].to_numpy(float) @ {Vt}.T", "a DataFrame", taken)
        return [f"{columns} = {matrix.name}.columns", "", *scores]
    return _scores_function(f"new @ {Vt}.T", "a matrix", taken)


def _has_column_names(matrix: Any) -> bool:
    """Return whether a matrix is a DataFrame whose columns all have different names."""
    return hasattr(matrix, "iloc") and bool(matrix.columns.is_unique)


def _requests_to_set(arguments: list[Argument]) -> list[str]:
    """Return a comment that asks the user to set each variable that the caller does not have. It may be no line."""
    missing = [argument.name for argument in arguments if not argument.is_named_by_the_caller]
    if not missing:
        return []
    return [f"# First set {' and '.join(missing)} to what you gave to resketch.advise."]


def _matrix_as_doubles(matrix: Argument, stays_sparse: bool) -> str:
    """Return code for a matrix in the form on which the recipes ran: its bare name, if it has that form already."""
    value, name, _ = matrix
    if not stays_sparse:
        return name if _is_plain_doubles(value) else f"np.ascontiguousarray({_as_dense(matrix)}, dtype=float)"
    if not is_sparse(value):  # a DataFrame of sparse columns
        return f"scipy.sparse.csr_array({name}.sparse.to_coo(), dtype=float)"
    if value.format == "csr" and value.dtype == float:
        return name
    return f"scipy.sparse.csr_array({name}, dtype=float)"


def _vector_as_doubles(vector: Argument) -> str:
    """Return code for a right-hand side, which may be a column, as a vector of doubles: its bare name, if it is one."""
    if _is_plain_doubles(vector.value) and vector.value.ndim == 1:
        return vector.name
    return f"np.asarray({_as_dense(vector)}, dtype=float).ravel()"


def _is_plain_doubles(value: Any) -> bool:
    """Return whether a value is a numpy array of doubles in row order, and of no subclass such as `np.matrix`."""
    return type(value) is np.ndarray and value.dtype == float and value.flags.c_contiguous


def _as_dense(argument: Argument) -> str:
    """Return code for an argument that numpy can convert. It cannot convert a sparse array itself."""
    return f"{argument.name}.toarray()" if is_sparse(argument.value) else argument.name


def _coefficient_lines(code: str, taken: Collection[str]) -> list[str]:
    """Return the lines that set `coefficients` by this code, and print them."""
    coefficients = free_name("coefficients", taken)
    return [f"{coefficients} = {code}", f"print({coefficients})"]


def _predict_function(code: str, new_rows: str, taken: Collection[str]) -> list[str]:
    """Return the lines that define `predict(new)` by this code. `new_rows` says in what form it takes the rows."""
    comment = f"predictions for new rows, given as {new_rows}"
    return ["", f"def {free_name('predict', taken)}(new):  # {comment}", f"    return {code}"]


def _scores_function(code: str, new_rows: str, taken: Collection[str]) -> list[str]:
    """Return the lines that define `scores(new)` by this code. `new_rows` says in what form it takes the rows."""
    comment = f"the coordinates of new rows, given as {new_rows}, along the right singular vectors"
    return [f"def {free_name('scores', taken)}(new):  # {comment}", f"    return {code}"]


def _literal(value: Any) -> str:
    """Return Python code, on one line and in need of no import, for a path or for the value of a reading option."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(_literal(item) for item in value)}]"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str):
        return str.__repr__(value)  # a subclass, such as an enum's, may show itself in another way
    return repr(value)
