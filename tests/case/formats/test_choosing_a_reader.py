"""Which reader a file goes to."""

import json

import pytest

from case.grids import fault, read
from case.samples import CHECKOUT, two_buses

RESULT = CHECKOUT / "tests" / "fixtures" / "result-1"


def test_a_case_may_be_typed_as_json(tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(two_buses()))
    assert read(tmp_path / "mine.json")[0].buses["load_mw"].tolist() == [0, 100]


def test_a_results_case_is_read_and_the_result_is_not():
    assert read(RESULT / "case.json")[0].name == "valley"
    assert "is a saved result, not a case" in fault(RESULT / "result.json")


def test_a_saved_case_is_no_network():
    assert "is not a network as to_json writes it" in fault({"network": RESULT / "case.json"})


@pytest.mark.parametrize(("name", "advice"), [("net.p", "use to_json"), ("a.SAV", "as RAW"), ("n.h5", "netcdf")])
def test_other_files_are_refused_with_the_way_out(tmp_path, name, advice):
    (tmp_path / name).write_bytes(b"\x80\x04")
    assert advice in fault(tmp_path / name) and advice in fault({"network": tmp_path / name})
