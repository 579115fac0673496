"""MATPOWER cases in `.mat` files."""

import struct

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from case.grids import fault, read
from case.samples import MATPOWER
from tep.case.data import limits

MPC = {
    "version": "2",
    "baseMVA": 100,
    "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], [2, 1, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]],
    "gen": [[1, 0, 0, 0, 0, 1, 100, 1, 200, 0]],
    "branch": [[1, 2, 0.01, 0.1, 0, 150, 0, 0, 0, 0, 1, -360, 360]],
    "gencost": [[2, 0, 0, 2, 10, 0]],
}


@pytest.fixture
def mat(tmp_path):
    def write(variables, compress=False):
        savemat(tmp_path / "small.mat", variables, do_compression=compress)
        return tmp_path / "small.mat"

    return write


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"mpc": MPC | {"bus_name": np.array(["A", "B"], dtype=object), "dcline": []}},
        {"grid": MPC, "note": "text"},
        {name: value for name, value in MPC.items() if name != "version"},
    ],
)
def test_it_is_the_case_of_the_m_file(mat, tmp_path, variables, compress):
    (tmp_path / "small.m").write_text(MATPOWER)
    case, warned = read(mat(variables, compress))
    assert (case.to_dict(), warned) == (read(tmp_path / "small.m")[0].to_dict(), "")


def test_other_fields_are_named(mat):
    assert "ignored mpc.reserves" in read(mat({"mpc": MPC | {"reserves": {"req": 5}}}))[1]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"x": 1}, "is not a MATPOWER case"),
        ({"a": MPC, "b": MPC}, "holds several cases, a, b"),
        ({"mpc": MPC | {"bus": "text"}}, "mpc.bus: is not a table of real numbers"),
        ({"mpc": MPC | {"baseMVA": "100"}}, "mpc.baseMVA is not a number"),
        ({"mpc": MPC | {"gen": [[1, 0, 0, 0, 0, 1, 100, 1, np.nan, 0]]}}, "mpc.gen, row 1, column PMAX: is NaN"),
        ({"mpc": MPC | {"A": csc_array(np.eye(2))}}, "user-defined constraints"),
    ],
)
def test_what_is_no_case_is_refused(mat, variables, message):
    assert message in fault(mat(variables))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data[:400], "is damaged or cut, in variable 1"),
        (lambda data: data[:124] + b"\x00\x02IM", "is a MATLAB 7.3 file"),
        (lambda data: b"function mpc = small", "is not a MATLAB file"),
        (lambda data: data[:160] + struct.pack("<2i", 2000, 2000) + data[168:], "does not hold what it declares"),
        (lambda data: data[:160] + struct.pack("<2i", 10**5, 10**5) + data[168:], "more than the limit"),
    ],
)
def test_a_damaged_file(mat, edit, message):
    path = mat({"mpc": MPC})
    path.write_bytes(edit(path.read_bytes()))
    assert message in fault(path)


def test_the_limit_holds_for_what_is_compressed(mat, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert "unpacks to more than the limit of 1 MB" in fault(mat({"mpc": MPC, "zeros": np.zeros(200_000)}, True))
