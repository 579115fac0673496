"""Input past a stated limit is refused, in a process with little memory and processor time."""

import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from case.samples import MATPOWER, corridor, two_buses
from tep.case.data import limits

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from tep.case import check_case
print(json.dumps([check_case(path).faults for path in sys.argv[1:]]))
"""


def case_file(**changes):
    return lambda path: path.write_text(json.dumps(two_buses(**changes)))


def text_file(make):
    return lambda path: path.write_text(make())


def bus_table(make, header="bus,load_mw"):
    def write(path):
        path.with_suffix(".csv").write_text(f"{header}\n{make()}")
        case_file(buses=path.with_suffix(".csv").name)(path)

    return write


def sparse_file(path):
    with path.open("wb") as stream:
        stream.truncate(2**32)


def archive_of(piece, megabytes):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/sharedStrings.xml", piece * (megabytes * 2**20 // len(piece)))

    return write


def archive_with_parts(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(limits.WORKBOOK_PARTS + 1):
            archive.writestr(str(number), b"")


def sheet_with(edit):
    def write(path):
        book = openpyxl.Workbook()
        book.active.title = "buses"
        edit(book.active)
        book.save(path)

    return write


def aliases():
    return "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 15))


def rows(count, row):
    return [row(number) for number in range(1, count + 1)]


INPUTS = {
    "huge.m": (sparse_file, "larger than the limit of 32 MB"),
    "huge.yaml": (sparse_file, "larger than the limit of 8 MB"),
    "pipe.yaml": (lambda path: os.mkfifo(path), "is not a file"),
    "deep.yaml": (text_file(lambda: "- " * 100_000 + "a"), "nested deeper than the limit"),
    "brackets.yaml": (text_file(lambda: "a: " + "[" * 1_000_000), "nest"),
    "aliases.yaml": (text_file(aliases), "aliases expanded"),
    "cycle.yaml": (text_file(lambda: "a: &a [*a]"), "no finished anchor"),
    "expanding.xlsx": (archive_of(b" ", 65), "unpacks to more than the limit"),
    "elements.xlsx": (archive_of(b"<si/>", 11), "XML elements"),
    "wide.xlsx": (sheet_with(lambda sheet: [sheet.cell(row, 16_384, 1) for row in range(1, 400)]), "past the limit"),
    "rows.yaml": (bus_table(lambda: "1,1\n" * 2_000_000), "limit of 1,048,576 rows"),
    "cells.yaml": (bus_table(lambda: "," * 6_000_000), "limit of 5,000,000 cells"),
    "buses.yaml": (bus_table(lambda: "1,1\n" * (limits.BUSES + 1)), "the limit is 100,000 buses"),
    "years.yaml": (case_file(years=10**9), "must be at most 100"),
    "growth.yaml": (case_file(years=100, demand={"growth": 1}), "takes a load past the limit"),
    "blocks.yaml": (case_file(blocks=[{"hours": 1, "load_factor": 1}] * 8785), "the limit is 8,784 blocks"),
    "circuits.yaml": (case_file(corridors=[corridor(max_new=10**9)]), "must be at most 100"),
    "candidates.yaml": (case_file(corridors=[corridor(max_new=100)] * 2001), "candidate circuits is 200,100"),
    "product.yaml": (
        case_file(
            years=100,
            blocks=[{"hours": 1, "load_factor": 1}] * 500,
            buses=rows(500, lambda bus: {"bus": bus, "load_mw": 1}),
        ),
        "years x blocks x buses is 25,000,000",
    ),
    "headings.yaml": (bus_table(lambda: "1,1", "bus,load_mw" + ",a" * 1000), "limit of 1,000 columns"),
    "name.yaml": (case_file(name="a" * 201), "limit of 200 characters"),
    "points.yaml": (case_file(generators=[{"bus": 1, "max_mw": 1, "cost_points": "1:1 " * 1001}]), "1,000 points"),
    "faults.yaml": (bus_table(lambda: "1,a\n" * 1000), "stopped reading after 200 faults"),
    "parts.xlsx": (archive_with_parts, "2,000 parts"),
    "lines.m": (text_file(lambda: "\n" * 2_000_000), "limit of 1,048,576 lines"),
    "statements.m": (text_file(lambda: MATPOWER + "a = 1;" * 100_000), "limit of 5,000 statements"),
    "columns.m": (text_file(lambda: MATPOWER + f"mpc.bus = [{'1 ' * 1_000_000}];"), "limit of 2,004 columns"),
    "dots.m": (text_file(lambda: "." * 5_000_000), "is not a MATPOWER case"),
    "brackets.m": (text_file(lambda: "a = " + "(" * 400 + "1" + ")" * 400), "does not run code"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_each_limit_gives_a_refusal(tmp_path):
    for name, (write, _) in INPUTS.items():
        write(tmp_path / name)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *INPUTS], cwd=tmp_path, env=environment, timeout=600
    )
    faults = dict(zip(INPUTS, json.loads(output), strict=True))
    assert {name: faults[name] for name, (_, cause) in INPUTS.items() if cause not in "".join(faults[name])} == {}
