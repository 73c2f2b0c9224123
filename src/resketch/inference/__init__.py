"""Confidence statements about samples. `level` is always the chance that a statement is wrong.

- `intervals` gives intervals for a probability, a quantile and a mean. The other modules build on it.
- `verdicts` names the four verdicts, fixes the level of a row of claims, and says how many trials would decide one.
- `curves` tests and fits the shape of a curve of means.
- `comparing` tests whether two samples agree, as a run and its baseline should.

Everything here works on plain arrays, and knows nothing of sweeps or of stored results.
"""
