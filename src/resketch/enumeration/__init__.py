"""The whole law of a function that draws only from finite sets, found by running it once for each outcome.

Such a function is a tree: each draw is a fork, and each way through the forks ends in a leaf. `walk` is one such way.
`generator` is the random generator that the function is handed, which takes its "random" choices from a walk. `tree`
runs the function until every way has been walked.
"""
