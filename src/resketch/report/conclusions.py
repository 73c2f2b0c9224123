"""A paper's result in two or three plain sentences, for the end of a run and the top of the report.

The first sentence says whether the paper's own statements hold. It is made here, so that no paper can leave a failure
out of it. The others are the paper's `highlights`.
"""

from collections.abc import Sequence

from resketch.claims.table import Row
from resketch.inference.verdicts import Verdict
from resketch.paper import Paper, RunVerdicts
from resketch.report.findings import listed, tested_statements, with_verdict


def _count_with_verb(rows: Sequence[Row], singular: str, plural: str) -> str:
    """Return the number of the rows and a verb that agrees with it, such as '9 hold', '1 holds' or 'none holds'."""
    if not rows:
        return f"none {singular}"
    if len(rows) == 1:
        return f"1 {singular}"
    return f"{len(rows)} {plural}"


def _on_own_statements(paper: type[Paper], tested: Sequence[Row], inputs: str) -> str:
    """Return a sentence on how many of the paper's own statements hold, which names those that fail.

    `tested` has a row, with a verdict, for each statement that could be tested. `inputs` is a phrase for what they were
    tested on, such as "our inputs".
    """
    held = with_verdict(tested, Verdict.SUPPORTED)
    failed = with_verdict(tested, Verdict.CONTRADICTED)
    undecided = with_verdict(tested, Verdict.INCONCLUSIVE)
    # A paper may have plainer words for a claim than its name.
    failed_names = listed([paper.in_words.get(row.claim, row.claim) for row in failed])

    if len(tested) == 1:
        subject = "The one statement of the paper that we could test"
        if failed:
            return f"{subject} fails on {inputs}: {failed_names}."
        if undecided:
            return f"{subject} is undecided on {inputs}."
        return f"{subject} holds on {inputs}."

    subject = f"{len(tested)} statements of the paper that we could test"
    if len(held) == len(tested):
        return f"All {subject} hold on {inputs}."
    sentence = f"Of the {subject} on {inputs}"
    if undecided:
        sentence += f", {_count_with_verb(undecided, 'is undecided', 'are undecided')}"
    how_many_hold = _count_with_verb(held, singular="is shown to hold", plural="hold")
    how_many_fail = _count_with_verb(failed, singular="fails", plural="fail")
    sentence += f", {how_many_hold} and {how_many_fail}"
    if failed:
        sentence += f": {failed_names}"
    return f"{sentence}."


def _on_added_checks(rows: Sequence[Row]) -> list[str]:
    """Return a sentence that names the failed checks that are not the paper's, or nothing if none failed.

    Such a check is neither a statement of the paper nor our reading of its words: a user's claim in a paper's sweep
    file, for instance.
    """
    failed = [row.claim for row in with_verdict(rows, Verdict.CONTRADICTED) if row.source not in ("paper", "reading")]
    if not failed:
        return []
    return [f"Among the checks that are not the paper's, and do not count against it, these fail: {listed(failed)}."]


def conclusions(name: str, rows: Sequence[Row]) -> list[str]:
    """Return the sentences that give the result of the paper `name`, from this run's rows of claims on it.

    The first say whether the paper's own statements hold, on the sweeps' inputs and on the worst inputs that a search
    found, or else that none could be tested. Then come the sentences that the paper's class writes (`highlights`), and
    one that names any failed checks that are not the paper's.
    """
    paper = Paper.known().get(name, Paper)  # the base class has empty defaults, for a paper that no class defines
    tested = tested_statements(rows)
    on_given_inputs = [row for row in tested if not row.is_searched]
    on_worst_inputs = [row for row in tested if row.is_searched]

    sentences = []
    if on_given_inputs:
        sentences.append(_on_own_statements(paper, on_given_inputs, "our inputs"))
    if on_worst_inputs:
        sentences.append(_on_own_statements(paper, on_worst_inputs, "the worst inputs that a search found"))
    if not tested:
        sentences.append("This run could test none of the paper's own statements.")
    sentences += paper.highlights(RunVerdicts([(row.claim, Verdict(row.verdict)) for row in rows]))
    sentences += _on_added_checks([row for row in rows if not row.is_searched])
    return sentences
