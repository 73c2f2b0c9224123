"""A claim judged on plain arrays, which stand in for stored cells."""

from types import SimpleNamespace

from resketch.claims.judging import Judge
from resketch.language.claim import Claim


class Sample:
    def __init__(self, results, k, values, facts):
        self.results, self.parameters, self.facts, self.trials = results, {"k": k}, facts, len(values)
        self.settings = self.parameters
        self.values = lambda metric: values.astype(float)


def judge(check, *samples, facts=None, **keys):
    """The cells have k = 1, 2, 4 and so on, and the one metric x."""
    sweep = {"trials": len(samples[0]), "method": "fast"}
    results = SimpleNamespace(metrics={"x": ""}, varying=["k"], sweep=sweep, provenance={"skipped": []})
    results.cells = [Sample(results, 2**i, values, facts or {}) for i, values in enumerate(samples)]
    return Judge(Claim(name="c", check=check, **keys), results)


def finding(check, *samples, **keys):
    return judge(check, *samples, **keys).finding()
