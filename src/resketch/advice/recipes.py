"""Each method as the lines of Python that the advice prints. Those very lines are what is checked and timed."""

import ast
import functools
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import CodeType
from typing import Any

from resketch.sketches import Sketch

Variables = dict[str, Any]
"""The variables of a recipe's lines, by name."""

IMPORT_NUMPY = "import numpy as np"
_IMPORT_LEAST_SQUARES = "from resketch.fitting import least_squares"
_BY_A_PSEUDOINVERSE = "the normal equations by a pseudoinverse"


@dataclass(frozen=True)
class Recipe:
    """A method, written as lines of Python.

    The lines read the variable A, and for a regression b. They set x, or U, s and Vt. They are executed, so no text of
    the user's is ever among them.
    """

    name: str
    """What the advice calls the method."""
    imports: tuple[str, ...]
    """The import statements that the lines need. They are not timed."""
    lines: tuple[str, ...]

    def bind(self, data: Mapping[str, Any]) -> Callable[[], Variables]:
        """Return a function that runs the lines on `data`, which holds A and b, and returns their variables.

        The imports and the compiling are done at once, so that timing the function times the lines alone.
        """
        namespace = dict(data)
        exec("\n".join(self.imports), namespace)
        code = compile("\n".join(self.lines), self.name, "exec")
        return functools.partial(_run, code, namespace)

    def lines_that_avoid(self, taken: Collection[str]) -> list[str]:
        """Return the lines with a `free_name` for each of their variables, A and b too, whose own name is `taken`."""
        code = "\n".join(self.lines)
        names = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
        variables = {"A", "b", *(name.id for name in names if isinstance(name.ctx, ast.Store))}
        for variable in variables.intersection(taken):
            as_a_whole_word = rf"(?<![\w.']){variable}\b"
            code = re.sub(as_a_whole_word, free_name(variable, taken), code)
        return code.splitlines()


def free_name(name: str, taken: Collection[str]) -> str:
    """Return the name, with as many underscores after it as make it differ from all that are `taken`."""
    while name in taken:
        name += "_"
    return name


def _run(code: CodeType, namespace: Variables) -> Variables:
    """Execute `code` in a copy of `namespace`, and return that copy."""
    variables = dict(namespace)
    exec(code, variables)
    return variables


def _as_dense(product: str, sparse: bool) -> str:
    """Return code that gives a matrix product as a dense array. `sparse` says whether the product is sparse."""
    return f"({product}).toarray()" if sparse else product


def normal_equations(sparse: bool, full_rank: bool) -> Recipe:
    """Return the recipe that solves AᵀAx = Aᵀb: by Cholesky if A has full rank, and otherwise by a pseudoinverse.

    The pseudoinverse gives the solution that is shortest with A's columns scaled alike. That is the shortest one
    itself if they are of one size, as in a standardised table.
    """
    if full_rank:
        imports = ("from scipy.linalg import cho_factor, cho_solve",)
        line = f"x = cho_solve(cho_factor({_as_dense('A.T @ A', sparse)}), A.T @ b)"
        return Recipe("the normal equations by Cholesky", imports, (line,))
    solve = "x = np.linalg.lstsq(gram / np.outer(norms, norms), A.T @ b / norms, rcond=1e-13)[0] / norms"
    return Recipe(_BY_A_PSEUDOINVERSE, (IMPORT_NUMPY,), (*_gram_and_norms(sparse), solve))


def shortest_normal_solution(sparse: bool) -> Recipe:
    """Return the recipe for the shortest solution of AᵀAx = Aᵀb, if A has lost rank and its columns differ in size.

    The directions that are kept give independent equations in x, of which `least_squares` finds the shortest solution.
    """
    lines = (
        *_gram_and_norms(sparse),
        "values, V = np.linalg.eigh(gram / np.outer(norms, norms))",
        "kept = values > 1e-13 * values[-1]",
        "x = least_squares(V.T[kept] * norms, V.T[kept] @ (A.T @ b / norms) / values[kept])",
    )
    return Recipe(_BY_A_PSEUDOINVERSE, (IMPORT_NUMPY, _IMPORT_LEAST_SQUARES), lines)


def _gram_and_norms(sparse: bool) -> tuple[str, str]:
    """Return the lines that set `gram` to AᵀA, and `norms` to the norms of A's columns, with 1 for an empty one.

    The rank is decided with the columns divided by these, or one in small units would be dropped as rounding error.
    """
    return (
        f"gram = {_as_dense('A.T @ A', sparse)}",
        "norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))  # so that the units do not matter",
    )


LSMR = Recipe(
    "scipy's LSMR",
    ("from scipy.sparse.linalg import lsmr",),
    ("x = lsmr(A, b, atol=1e-10, btol=1e-10, maxiter=60)[0]",),
)
LSTSQ = Recipe("numpy's lstsq", (IMPORT_NUMPY,), ("x = np.linalg.lstsq(A, b)[0]",))
QR = Recipe("a QR factorisation", (_IMPORT_LEAST_SQUARES,), ("x = least_squares(A, b)",))


def scaled_qr(sparse: bool) -> Recipe:
    """Return the recipe for QR on a copy of A whose columns are scaled alike. It is the last resort.

    If A has lost rank and its columns' units differ hugely, the shortest x cannot be computed accurately. This gives
    another solution, with the same predictions.
    """
    sizes = "abs(A).max(axis=0).toarray().ravel()" if sparse else "abs(A).max(axis=0)"
    scaled = "A.multiply(1 / sizes)" if sparse else "A / sizes"
    lines = (f"sizes = {sizes}", "sizes[sizes == 0] = 1", f"x = least_squares({scaled}, b) / sizes")
    return Recipe("a QR factorisation of the scaled columns", (_IMPORT_LEAST_SQUARES,), lines)


def _draw_and_call(function: str, sketch: Sketch, rows: str, k: int, call: str) -> Recipe:
    """Return two lines of Python: the first draws `omega` from the sketch, and the second is `call`.

    `call` hands `omega` to the `function` of that name in `resketch.fitting`. `rows` is code for the number of rows of
    Ω, such as "len(b)".
    """
    class_name = type(sketch).__name__
    imports = (IMPORT_NUMPY, f"from resketch.fitting import {function}", f"from resketch.sketches import {class_name}")
    draw = f"omega = {class_name}().draw({rows}, {k}, np.random.default_rng())"
    return Recipe(function, imports, (draw, call))


def sketched_solve(function: str, sketch: Sketch, k: int) -> Recipe:
    """Return the recipe for least squares by `function`, which is `sketch_and_solve` or `sketch_and_precondition`."""
    return _draw_and_call(function, sketch, "len(b)", k, f"x = {function}(A, b, omega)")


def sketched_svd(sketch: Sketch, rank: int, k: int, power_iterations: int) -> Recipe:
    """Return the recipe for a randomized SVD of the given rank, with a sketch of k columns."""
    call = f"U, s, Vt = randomized_svd(A, {rank}, omega, power_iterations={power_iterations})"
    return _draw_and_call("randomized_svd", sketch, "A.shape[1]", k, call)


def gram_svd(rank: int, shape: tuple[int, int], sparse: bool) -> Recipe:
    """Return the recipe for a truncated SVD from the leading eigenvectors of AᵀA or AAᵀ, whichever is smaller."""
    if shape[0] >= shape[1]:
        product = "A.T @ A"
        projected = "A @ W"
        rotate_back = "Vt = Vt @ W.T"
    else:
        product = "A @ A.T"
        projected = "W.T @ A"
        rotate_back = "U = W @ U"
    # W holds the Gram matrix's leading eigenvectors, which come last in `eigh`'s order. The SVD of A in that basis is
    # small, and one of its factors is then taken back to A's coordinates.
    side = min(shape)
    lines = (
        f"W = eigh({_as_dense(product, sparse)}, subset_by_index=[{side - rank}, {side - 1}])[1]",
        f"U, s, Vt = np.linalg.svd({projected}, full_matrices=False)",
        rotate_back,
    )
    return Recipe("the Gram matrix's leading eigenvectors", (IMPORT_NUMPY, "from scipy.linalg import eigh"), lines)


def lanczos_svd(rank: int, solver: str) -> Recipe:
    """Return the recipe for a truncated SVD by scipy's `svds`, whose `solver` is "propack" or "arpack"."""
    lines = (
        f'U, s, Vt = svds(A, {rank}, tol=1e-6, solver="{solver}")',
        "order = (-s).argsort()  # the greatest singular value first",
        "U, s, Vt = U[:, order], s[order], Vt[order]",
    )
    return Recipe(f"scipy's svds by {solver.upper()}", ("from scipy.sparse.linalg import svds",), lines)


def full_svd(rank: int, sparse: bool) -> Recipe:
    """Return the recipe that computes the whole SVD of a dense copy of A, and cuts it to the given rank."""
    matrix = "A.toarray()" if sparse else "A"
    lines = (
        f"U, s, Vt = np.linalg.svd({matrix}, full_matrices=False)",
        f"U, s, Vt = U[:, :{rank}], s[:{rank}], Vt[:{rank}]",
    )
    return Recipe("numpy's full SVD", (IMPORT_NUMPY,), lines)


def scikit_learn_svd(rank: int) -> Recipe:
    """Return the recipe for scikit-learn's randomized SVD with its default settings."""
    imports = ("from sklearn.utils.extmath import randomized_svd",)
    line = f"U, s, Vt = randomized_svd(A, {rank}, random_state=None)"
    return Recipe("scikit-learn's defaults", imports, (line,))
