"""The papers that ship with resketch. Each folder holds what its sweep files cannot express.

A folder's `__init__.py` defines its `Paper`, which hands everything else to the engine. Where a folder has them,
`formulas` holds the paper's equations as functions of numbers, and `bounds` applies bounds to a cell so that a figure
can draw them. The other modules examine the statements that a claim cannot express, and make the paper's tables.

The papers are imported in the order in which the report shows them.
"""

from resketch.papers.townsend_wang import TownsendWang  # isort: skip
from resketch.papers.maillard_munos import MaillardMunos  # isort: skip
from resketch.papers.lan_yang import LanYang  # isort: skip

__all__ = ["LanYang", "MaillardMunos", "TownsendWang"]
