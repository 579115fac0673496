"""When the swarm stops, for eight particles and a hundred candidate circuits."""

from tep.swarm.patience import Patience


def test_a_plan_that_a_restart_finds_again_ends_the_search_sooner():
    patience = Patience(100, 8)
    patience.record(2, 50.0, 5)
    patience.record(3, 50.0, 5)
    alone = patience.last_iteration
    patience.restart()
    patience.record(9, 51.0, 5)
    assert patience.last_iteration == alone == 2 + 79
    patience.record(10, 50.0, 5)
    assert patience.last_iteration == 2 + 20
    patience.record(11, 49.0, 5)
    assert patience.last_iteration == 11 + 79


def test_a_plan_of_many_circuits_is_not_trusted_for_being_found_again():
    patience = Patience(100, 8)
    patience.record(1, 50.0, 26)
    patience.restart()
    patience.record(9, 50.0, 26)
    assert patience.last_iteration > 400
