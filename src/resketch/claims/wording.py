"""The words of a claim's row: what was measured, and what was checked. A sentence is made without its full stop."""

import math
from collections.abc import Iterator, Sequence

from resketch.claims.cases import ClaimCases, Tested, not_vacuous
from resketch.claims.settling import advice_on_checks, advice_on_conditions
from resketch.claims.sides import describe_sides
from resketch.inference.verdicts import Verdict
from resketch.language.claim import Claim
from resketch.results.labels import format_number


def _count_groups(tested: Sequence[Tested]) -> int:
    """Return in how many cases, or along how many curves, these comparisons were made."""
    return len({id(one.group) for one in tested})


def _margin(claim: Claim) -> str:
    """Return a claim's margin as a percentage, such as '10%'."""
    return f"{100 * (claim.within or 0):g}%"


def _nearness_to_failing(tested: Tested) -> tuple[float, float]:
    """Return a key that is greatest for the comparison with the least slack, or without one the most strain."""
    slack = tested.slack if tested.slack else math.inf
    return -slack, tested.strain


def _example(cases: ClaimCases, tested: Sequence[Tested]) -> str:
    """Return the place and the numbers of one comparison, such as ' at k = 8: mean(ratio) is 1.16, against 1.1'.

    It is the first check among `tested`, in the case that is nearest to failing.
    """
    first_check = min((one.check for one in tested), key=cases.checks.index)
    worst = max((one for one in tested if one.check == first_check), key=_nearness_to_failing)
    sides = describe_sides(cases.compare(worst.check, worst.group), cases.level)
    return f"{cases.place_of(worst.group)}: {sides}"


def _on_the_deciding_cases(cases: ClaimCases, verdict: Verdict, deciding: Sequence[Tested], total: int) -> str:
    """Return a sentence such as 'Fails in 2 of 5 cases; worst at k = 8: ...'.

    `deciding` are the comparisons that have the claim's verdict, and `total` is the number of cases that say something.
    """
    units = "curves" if cases.along else "cases"
    if verdict == Verdict.SUPPORTED:
        opening = f"Holds within {_margin(cases.claim)}" if cases.claim.within else "Holds"
        tally = f" in {total} {units}; closest"
    else:
        opening = "Fails" if verdict == Verdict.CONTRADICTED else "Undecided"
        tally = f" in {_count_groups(deciding)} of {total} {units}; worst"
    if total > 1:
        opening += tally
    return opening + _example(cases, deciding)


def _on_a_trivial_claim(cases: ClaimCases, tested: Sequence[Tested]) -> str:
    """Return the sentence for a claim that is vacuous in every case, which says if its margin makes it so."""
    is_by_margin = any(one.swamped_effect is not None or one.is_trivial_by_its_margin for one in tested)
    subject = f"With the margin of {_margin(cases.claim)}, it" if is_by_margin else "It"
    return f"{subject} says no more than holds trivially; closest{_example(cases, tested)}"


def _on_unmet_conditions(cases: ClaimCases, outside: Sequence[Tested]) -> Iterator[str]:
    """Yield the sentences for a claim whose conditions no case meets. `outside` are its checks there, all the same."""
    sentence = "No case is shown to meet its conditions"
    if outside:
        sentence += f"; closest{_example(cases, outside)}"
    yield sentence
    if cases.undecided:
        yield advice_on_conditions(cases)


def _outcome(cases: ClaimCases, verdict: Verdict, tested: Sequence[Tested], shown: Sequence[Tested]) -> Iterator[str]:
    """Yield the sentences that give the reason for the verdict, with advice if it is inconclusive."""
    telling = not_vacuous(tested)
    deciding = [one for one in telling if one.verdict == verdict]
    if deciding:
        yield _on_the_deciding_cases(cases, verdict, deciding, _count_groups(telling))
        if verdict == Verdict.INCONCLUSIVE:
            yield advice_on_checks(cases, deciding)
    elif tested and not telling:
        yield _on_a_trivial_claim(cases, tested)
    elif cases.outside and not tested:
        yield from _on_unmet_conditions(cases, shown)


def _on_the_margin(cases: ClaimCases, tested: Sequence[Tested]) -> Iterator[str]:
    """Yield a sentence if the claim holds only by its margin, and one if the margin is wider than the whole effect."""
    needing_margin = [one for one in tested if one.needs_margin]
    if needing_margin:
        which = _example(cases, needing_margin) if len(cases.checks) > 1 else ""
        yield f"It is shown to be off, but by less than the margin of {_margin(cases.claim)}{which}"
    effects = [one.swamped_effect for one in tested if one.swamped_effect is not None]
    if effects:
        yield (
            f"The margin is wider than the whole effect, {format_number(min(effects), 2)}: "
            "take the fixed part to the other side, as in mean(ratio**2 - 1)"
        )


def _on_what_was_left_out(cases: ClaimCases, tested: Sequence[Tested], has_undefined: bool) -> Iterator[str]:
    """Yield sentences on the cases that were set aside, and on the cells that were not selected or were skipped."""
    telling = not_vacuous(tested)
    set_aside = len(cases.groups) + len(cases.groups_outside) - _count_groups(telling)
    if telling and set_aside > 0 and not has_undefined:
        yield f"{set_aside} more set aside, as outside its conditions or trivial"
    if cases.has_given_cells:
        yield from cases.selection.remarks()
    skipped = cases.count_skipped()
    if skipped:
        yield f"{skipped} of its cells {'was' if skipped == 1 else 'were'} skipped"


def what_was_measured(
    cases: ClaimCases, verdict: Verdict, tested: Sequence[Tested], shown: Sequence[Tested], undefined: Sequence[str]
) -> str:
    """Return the text of the column `measured`: the reason for the verdict, and then remarks.

    `tested` are the checks in the cases that meet the conditions, and `shown` those that the row's numbers come from.
    `undefined` has a sentence for each time that a check or a condition had no value.
    """
    sentences = []
    if undefined:
        sentences.append(f"{undefined[0]}. Leave such cells out with `where` or `when`")
    sentences += _outcome(cases, verdict, tested, shown)
    sentences += _on_the_margin(cases, tested)
    sentences += _on_what_was_left_out(cases, tested, bool(undefined))
    if not sentences:
        return "No cell was run"
    return ". ".join(sentences)


def what_was_checked(claim: Claim) -> str:
    """Return a claim on one line, such as 'mean(x) == t, within 10%; t = 1, 2; when k > 1'."""
    checks = " and ".join(claim.check)
    if claim.within:
        checks += f", within {_margin(claim)}"
    parts = [checks]
    for name, given in claim.let.items():
        values = given if isinstance(given, list) else [given]
        texts = [value if isinstance(value, str) else format_number(value, 6) for value in values]
        parts.append(f"{name} = {', '.join(texts)}")
    if claim.when:
        parts.append(f"when {' and '.join(claim.when)}")
    return "; ".join(parts)
