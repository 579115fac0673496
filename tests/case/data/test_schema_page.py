"""The manual's page of formats keeps up with the schema and the limits."""

import pytest

from case.samples import CHECKOUT
from tep.case.data import limits, schema

PAGE = (CHECKOUT / "docs" / "formats.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("table", [*schema.TABLES.values(), schema.FUTURES, schema.PLAN], ids=lambda table: table.name)
def test_every_column_is_described(table):
    rows = {
        (cells[1].strip(" `"), cells[3].strip()) for line in PAGE.splitlines() if len(cells := line.split("|")) == 5
    }
    assert {(field.name, field.meaning) for field in table.fields} <= rows


def test_every_key_is_named():
    assert [key for key in schema.KEYS if f"`{key}" not in PAGE] == []


def test_every_limit_is_stated():
    stated = {name: value for name, value in vars(limits).items() if name.isupper() and isinstance(value, int)}
    texts = [f" {value // 2**20} MB" if name.endswith("BYTES") else f" {value:,}" for name, value in stated.items()]
    assert [text for text in texts if text not in PAGE] == []
