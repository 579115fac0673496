"""The wheel is whole: unpacked away from the checkout, it plans a bundled case and writes the report."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from pytest import approx

ROOT = Path(__file__).resolve().parents[1]
RUN = "import sys, tep.cli; assert tep.__file__.startswith(sys.argv[1]); sys.exit(tep.cli.main(sys.argv[2:]))"


def test_the_wheel_carries_the_cases_the_report_and_tepcore(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("tep_planner-*.whl"))) as wheel:
        wheel.extractall(site)
    for name in ("juliapkg.json", "py.typed", "shipped/cases/ieee24/README.md", "shipped/julia/TEPCore/Project.toml"):
        assert (site / "tep" / name).is_file()

    flags = ["plan", "garver", "--engine", "python", "--json", "--out", "out"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    out = subprocess.check_output([sys.executable, "-c", RUN, site, *flags], cwd=tmp_path, env=environment)
    assert json.loads(out)["total_cost_musd"] == approx(198.9161, abs=1e-4)
    assert "198.9" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
