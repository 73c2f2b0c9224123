"""Each paper's result in a few sentences, which must follow from the rows of the run at hand."""

import pytest

from resketch.claims.table import Row, read_claims
from resketch.inference.verdicts import Verdict
from resketch.paper import Paper
from resketch.report.conclusions import conclusions
from tests.support import BASELINE

ROWS = read_claims(BASELINE / "claims.csv")
PAPERS = ["townsend-wang", "maillard-munos", "lan-yang"]


def said(paper, changed=None):
    """The conclusions from the baseline's rows, some of which are given other verdicts."""
    rows = [row._replace(verdict=(changed or {}).get(row.claim, row.verdict)) for row in ROWS if row.paper == paper]
    return " ".join(conclusions(paper, rows))


@pytest.mark.parametrize("paper", PAPERS)
def test_the_default_run_gives_three_sentences(paper):
    assert len(conclusions(paper, [row for row in ROWS if row.paper == paper])) == 3


def test_the_default_runs_sentences_give_its_verdicts():
    assert "hold on our inputs. Its counterexamples work as stated" in said("townsend-wang")
    assert "1 fails: the second half of Corollary 1" in said("maillard-munos")
    assert "The first half of Corollary 1 is untouched, and the second does hold" in said("maillard-munos")
    assert "falls and then rises with p₁ in 2 of our 10 settings" in said("lan-yang")
    assert "in 5 of our 10 settings (4 cannot show it)" in said("lan-yang")


@pytest.mark.parametrize("paper", PAPERS)
def test_a_run_that_tests_nothing_says_nothing_of_the_paper(paper):
    vacuous = {row.claim: "vacuous" for row in ROWS}
    assert said(paper, vacuous) == "This run could test none of the paper's own statements."


@pytest.mark.parametrize("paper", PAPERS)
def test_a_run_that_decides_nothing_neither_confirms_nor_blames(paper):
    sentences = conclusions(paper, [row._replace(verdict="inconclusive") for row in ROWS if row.paper == paper])
    assert all("undecided" in sentence or "do not decide" in sentence for sentence in sentences)
    assert "fails" not in " ".join(sentences).replace("none fails", "")


@pytest.mark.parametrize("row", [row for row in ROWS if row.source == "paper"], ids=lambda row: row.claim)
def test_any_statement_of_a_paper_that_fails_is_named(row):
    name = Paper.known()[row.paper].in_words.get(row.claim, row.claim)
    assert name in said(row.paper, {row.claim: "contradicted"})


@pytest.mark.parametrize(
    ("paper", "claim", "words"),
    [
        ("townsend-wang", "Theorem 3.3", "counterexamples work"),
        ("townsend-wang", "Figure 1, least squares", "as well as a Gaussian sketch in least squares"),
        ("townsend-wang", "Figure 1, randomized SVD", "and low-rank approximation"),
        ("townsend-wang", "Figure 1 on a diagonal matrix, Khatri–Rao", "Khatri–Rao"),
        ("maillard-munos", "Corollary 1, second half", "untouched"),
        ("maillard-munos", "Corollary 1, second half", "1 fails"),
        ("maillard-munos", "Corollary 1, second half, for a target in the span", "does hold"),
        ("maillard-munos", "Remark 1, rate (8)", "at least as fast"),
        ("lan-yang", "Implication (i), ames, holdout", "in 11 of our 12"),
        ("lan-yang", "Implication (ii) dips, tecator, holdout", "in 2 of our 10"),
        ("lan-yang", "Implication (iii) dips, ames, fixed_design", "4 cannot show it"),
    ],
)
def test_words_go_when_the_verdict_that_they_rest_on_changes(paper, claim, words):
    (row,) = (row for row in ROWS if row.claim == claim)
    assert words in said(paper)
    for verdict in set(Verdict) - {row.verdict}:
        assert words not in said(paper, {claim: verdict})


def test_a_rate_is_said_to_hold_in_each_setting_only_if_it_does():
    assert "or faster wherever we measure" in said("lan-yang")
    assert "or faster in 1 of our 2 settings" in said("lan-yang", {"Decay as 1/n₁, digits, observed": "contradicted"})


def test_only_a_papers_own_statements_count_against_it_but_a_failed_check_of_a_user_is_named():
    rows = [
        Row("p", "A", "", "", "supported", "", "paper"),
        Row("p", "B", "", "", "contradicted", "", "reading"),
        Row("p", "Mine", "", "", "contradicted", "", "ours"),
        Row("p", "A", "", "", "contradicted", "", "paper", inputs_searched=9),
    ]
    assert conclusions("p", rows) == [
        "The one statement of the paper that we could test holds on our inputs.",
        "The one statement of the paper that we could test fails on the worst inputs that a search found: A.",
        "Among the checks that are not the paper's, and do not count against it, these fail: Mine.",
    ]
