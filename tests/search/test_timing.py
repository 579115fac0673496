"""The cheapest plan that can be spliced from networks of single years."""

from networks import line, small_case
from tep import load_case
from tep.model.lowering import lower
from tep.options import Options
from tep.search.encoding import Encoding
from tep.search.timing import Pool


def test_a_splice_needs_every_year_and_takes_nothing_out():
    case = small_case({1: 0, 2: 10}, [line(1, 2, max_new=2, cost_musd=1)], years=3)
    pool = Pool(Encoding(lower(load_case(case), Options())))
    for year, network, value in (0, 0b00, 5), (0, 0b01, 4), (0, 0b11, 1), (2, 0b01, 2), (2, 0b11, 9):
        pool.keep(year, network, value, value)
    assert pool.best_path() is None
    pool.keep(1, 0b01, 3, 3)
    assert pool.best_path() == (0b01, 0b01, 0b01)
