"""How verdicts combine, and how many trials an undecided one asks for."""

import pytest

from resketch.inference.verdicts import CONFIDENCE, LEVEL, all_of, trials_to_settle, verdict_of


def test_the_level_is_the_one_that_is_printed():
    assert (LEVEL, CONFIDENCE) == (1e-5, "99.999%")


def test_a_failure_outweighs_doubt_and_doubt_outweighs_support():
    order = ["contradicted", "inconclusive", "supported", "vacuous"]
    assert [all_of(order[i:][::-1]) for i in range(4)] == order and all_of([]) == "inconclusive"
    assert [verdict_of(*shown) for shown in ((True, True), (False, False), (True, False))] == order[:3]


@pytest.mark.parametrize(
    ("needed", "start"), [(2, "About 490 "), (3, "About 980 "), (16384, "About 4,000,000 "), (16385, "Even 2,000,000 ")]
)
def test_the_trials_are_doubled_until_they_would_settle_it_and_once_more(needed, start):
    assert trials_to_settle(lambda times: verdict_of(times >= needed, False), 123).startswith(start)
