"""The exact method and the certified bound: one search, run to its end or for a limited amount of work."""

from tep.proof.exact import Proof

__all__ = ["Proof"]
