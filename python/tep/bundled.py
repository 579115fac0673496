"""Where the files that ship with tep lie, in a wheel and in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]

CASES = _ROOT / "cases"
TEPCORE = _ROOT / "julia" / "TEPCore"
