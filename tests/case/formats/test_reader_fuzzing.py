"""Seeded damage to good input: every result is a usable case or a clear error."""

import contextlib
import io
import json
import random
import re
import zipfile

import numpy as np
import pytest

from case.samples import MATPOWER, every_feature
from tep.case import Case, check_case, load_case, plan_frame, read_plan, write_case, write_matpower
from tep.case.formats.saved_csv import csv_text
from tep.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::tep.errors.TepWarning")

TOKENS = [
    *(bytes([byte]) for byte in b"\"',;:\n\t []{}()%#&*!=-.\x00\xff"),
    *b"0 -1 1e308 1e-320 1e999 NaN Inf 99999999999999999999999 0,5 50% ... *a &a <<: null mpc.bus sqrt(-1)".split(),
]
VALUES = [None, True, -1, 0, 1e308, 10**400, float("nan"), "", "x", "\ud800", b"1", [], [[]], {}, {1: 2}, np.ones(2)]
ROUNDS = 100


def damaged(data, chance):
    pieces = re.findall(rb"[\w.]+|.", data, re.DOTALL)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(pieces))
        pieces[at] = chance.choice(
            [b"", chance.choice(TOKENS), pieces[at] + chance.choice(TOKENS), chance.choice(pieces)]
        )
    return b"".join(pieces)


def loads(source):
    """Whether the source is a case; one that is must be finite and survive being stored."""
    check = check_case(source)
    assert (check.case is None) == bool(check.faults)
    if check.case is not None:
        assert np.isfinite(check.case.load_mw).all()
        assert Case.from_dict(json.loads(json.dumps(check.case.to_dict(), allow_nan=False))) == check.case
    return check.case is not None


def test_folders(tmp_path):
    write_case(load_case(every_feature()), tmp_path)
    files = {path: re.sub(rb"#.*", b"", path.read_bytes()) for path in sorted(tmp_path.iterdir())}
    chance, outcomes = random.Random(1), set()
    for path in chance.choices([*files, *[tmp_path / "case.yaml"] * 4], k=2 * ROUNDS):
        path.write_bytes(damaged(re.sub(rb" +\n", b"\n", files[path]), chance))
        outcomes.add(loads(tmp_path))
        path.write_bytes(files[path])
    assert outcomes == {True, False}


def test_matpower_files(tmp_path):
    path, case = tmp_path / "case.m", load_case(every_feature())
    write_matpower(case, read_plan(case, None), 2, path)
    code = "define_constants;\nk = 2^-1 * mpc.bus(1, PD);\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3;"
    samples = [path.read_bytes(), (MATPOWER + code).encode()]
    chance, outcomes = random.Random(2), set()
    for sample in samples * ROUNDS:
        path.write_bytes(damaged(sample, chance))
        outcomes.add(loads(path))
    assert outcomes == {True, False}


def test_workbooks(tmp_path):
    path = tmp_path / "case.xlsx"
    write_case(load_case(every_feature()), path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    chance, outcomes = random.Random(3), set()
    for victim in chance.choices(list(parts), k=ROUNDS // 3):
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, damaged(data, chance) if name == victim else data)
        outcomes.add(loads(path))
    assert outcomes == {True, False}


def test_mappings():
    chance, outcomes = random.Random(4), set()
    for _ in range(3 * ROUNDS):
        holder = keys = every_feature()
        while True:
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or chance.random() < 0.2:
                break
            holder = holder[key]
        holder[key] = chance.choice(VALUES)
        outcomes.add(loads(keys))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["plan.csv", "result.json"])
def test_plans(tmp_path, name):
    case, chance, plans = load_case(every_feature()), random.Random(5), []
    frame = plan_frame(case, np.array([[1, 0], [1, 2]]))
    sample = csv_text(frame) if name == "plan.csv" else json.dumps({"plan": frame.to_dict("records")})
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(damaged(sample.encode(), chance))
        with contextlib.suppress(InputError):
            plans.append(read_plan(case, tmp_path / name))
    assert 0 < len(plans) < ROUNDS
    assert all(plan.min() >= 0 and plan.sum(axis=0).max() <= 2 and plan[0, 1] == 0 for plan in plans)
