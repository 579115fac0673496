"""Small cases that are easy to answer wrongly, on both engines. Each file's heading works out its right value."""

import json

import pytest
from pytest import approx

from case.samples import CHECKOUT


@pytest.fixture
def answer(run, engine):
    def answer(command, name, *flags):
        _, out, _ = run(command, CHECKOUT / "tests/fixtures/faults" / name, *flags, "--engine", engine, "--json")
        return json.loads(out)

    return answer


@pytest.mark.parametrize(
    ("name", "flags", "least"),
    [
        ("dear-units.yaml", (), 891),
        ("slack-units.yaml", (), 300),
        ("bound-above-optimum.yaml", (), 700.9),
        ("shunt-shed.yaml", (), 24.4676),
        ("kilowatt-grid.yaml", (), 0.0096212),
        ("zero-cost.yaml", (), 0),
        ("losses-free-energy.yaml", ("--losses",), 0),
    ],
)
def test_the_optimum_is_found_and_proved(answer, name, flags, least):
    result = answer("plan", name, "--method", "exact", *flags)
    assert (result["status"], result["total_cost_musd"]) == ("optimal", approx(least, rel=1e-5, abs=1e-7))
    assert result["lower_bound_musd"] <= least * (1 + 1e-5) + 1e-9


def test_a_bound_allows_for_power_that_it_pays_to_burn(answer):
    result = answer("plan", "losses-negative-price.yaml", "--method", "exact", "--losses")
    assert result["lower_bound_musd"] <= -52.725554 + 1e-5 <= result["total_cost_musd"] + 2e-5
    assert "local optimum" in "".join(result["warnings"])


def test_a_unit_that_must_consume_is_not_switched_off_after_an_outage(answer):
    assert answer("evaluate", "firm-consumer.m", "--security")["secure"] is False


@pytest.mark.parametrize(("name", "total"), [("opposite-links.yaml", -17.52), ("reversed-lossy-link.yaml", 17.52)])
def test_links_neither_make_nor_burn_power(answer, name, total):
    assert answer("evaluate", name)["total_cost_musd"] == approx(total, rel=1e-6)
