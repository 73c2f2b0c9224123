"""An input that holds arrays made by a test."""

import itertools

from resketch.problems import Arrays, Dataset, Matrix, Problem, Subspace

_ARRAYS = {}
_NUMBERS = itertools.count()


class Given(Problem, Matrix, Subspace, Dataset):
    number: int

    def build(self, rng):
        return _ARRAYS[self.number]

    def identity(self):
        return {"kind": "given"}


def given_arrays(A, b=None):
    number = next(_NUMBERS)
    _ARRAYS[number] = Arrays(A, b)
    return Given(kind="given", number=number)
