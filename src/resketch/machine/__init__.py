"""What resketch asks of the machine: files that are written whole, their places, and room in memory.

`paths` says where a run keeps its files. `files` writes them, so that none is ever seen half written, and computes
digests. `records` is the base class of the JSON files that processes pass to each other. `memory` refuses work that
would not fit.
"""
