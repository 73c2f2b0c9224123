"""The language of the claims in a sweep file: its keys, its expressions and their arithmetic. It reads no trials.

`claim` holds the keys of one claim. `parsing` reads each of its expressions, such as `mean(ratio) <= 1.1`, into a
tree. `spans` evaluates a tree with interval arithmetic, so that rounding cannot decide a comparison, and `singular`
gives the values of `sigma` and `tail`. `cases` lists the cells and numbers that a claim is about, and `selection` sets
aside those that cannot be judged, and says why. `for_all` holds what a claim lets a search vary.
"""
