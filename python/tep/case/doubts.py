"""What a run's options leave out of a case, or find missing in it, that its owner may not expect."""

from __future__ import annotations

from collections.abc import Iterator

from tep.case.case import Case
from tep.options import Options


def option_doubts(case: Case, options: Options) -> Iterator[str]:
    corridors = case.corridors
    if options.losses and len(corridors) and not (corridors["r_pu"] > 0).any():
        yield "losses are asked for, but no corridor has a resistance (r_pu), so the answer is the lossless one"
