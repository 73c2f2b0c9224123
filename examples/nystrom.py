"""An experiment of your own. Test it with `resketch contract examples/nystrom.py`."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.errors import Skip
from resketch.experiments import Block, Experiment
from resketch.problems import Matrix, instance
from resketch.sketches import Sketch


class GeneralizedNystrom(Experiment):
    """Â = AΩ·(ΨᵀAΩ)⁺·ΨᵀA needs one pass over A, and the rangefinder two. What does that cost in error?"""

    kind: Literal["generalized_nystrom"] = "generalized_nystrom"
    matrix: Matrix = Field(description="A")
    sketch: Sketch = Field(description="the law of Ω and of Ψ")
    k: int = Field(ge=1, description="columns of Ω")
    ell: int = Field(ge=1, description="columns of Ψ")

    metrics: ClassVar = {"excess": "squared error, over the rangefinder's"}
    fact_names: ClassVar = {"rank": "of A"}
    example: ClassVar = {
        "matrix": {"kind": "polynomial_tail", "rows": 40, "columns": 7, "head": 2},
        "sketch": "gaussian",
        "k": 6,
        "ell": 18,
    }

    def facts(self) -> dict[str, Any]:
        A = instance(self.matrix).A
        rank = np.linalg.matrix_rank(A)
        if rank <= self.k:
            raise Skip(f"A has rank {rank} ≤ k, so the rangefinder makes no error")
        self.sketch.check(A.shape[1], self.k)
        self.sketch.check(A.shape[0], self.ell)
        facts = {"rank": rank, "limits": {"excess": [1, None]}}
        if self.sketch.kind == "gaussian" and rank == self.k + 1 <= self.ell:  # one direction is left: least squares
            freedom = self.ell - self.k + 1
            facts["laws"] = {
                "excess": {"name": "f", "dfn": self.k, "dfd": freedom, "loc": 1, "scale": self.k / freedom}
            }
        return facts

    def literal(self, block: Block) -> Iterator[dict[str, float]]:
        A, rng = instance(self.matrix).A, block.rng(self)
        for _ in range(block.count):
            Y = self.sketch.draw(A.shape[1], self.k, rng).apply(A.T).T
            psi = self.sketch.draw(A.shape[0], self.ell, rng)
            one_pass = Y @ np.linalg.lstsq(psi.apply(Y), psi.apply(A))[0]
            two_passes = Y @ np.linalg.lstsq(Y, A)[0]
            yield {"excess": np.sum((A - one_pass) ** 2) / np.sum((A - two_passes) ** 2)}
