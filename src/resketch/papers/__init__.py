"""The papers that ship with resketch. Each folder holds what its sweep files cannot express."""

from resketch.papers.townsend_wang import TownsendWang  # isort: skip
from resketch.papers.maillard_munos import MaillardMunos  # isort: skip
from resketch.papers.lan_yang import LanYang  # isort: skip

__all__ = ["LanYang", "MaillardMunos", "TownsendWang"]
