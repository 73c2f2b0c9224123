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


def _margin_in_percent(claim: Claim) -> str:
    """Return a claim's margin as a percentage, such as '10%'."""
    return f"{100 * (claim.within or 0):g}%"


def _nearness_to_failing(tested: Tested) -> tuple[float, float]:
    """Return a key that is greatest for the comparison that is nearest to failing, or that fails worst.

    That is the bound that held by the least factor, its slack. Ties, and comparisons with no slack, go by `strain`, the
    relative amount by which the estimates break the comparison.
    """
    slack = tested.slack if tested.slack else math.inf
    return -slack, tested.strain


def _place_and_numbers(cases: ClaimCases, tested: Sequence[Tested]) -> str:
    """Return the place and the numbers of one comparison, such as ' at k = 8: mean(ratio) is 1.16, against 1.1'.

    `tested` has an entry for each of the claim's checks in each place. Of the check that the claim lists first, the
    entry that is nearest to failing is quoted.
    """
    first_check = min((one.check for one in tested), key=cases.checks.index)
    worst = max((one for one in tested if one.check == first_check), key=_nearness_to_failing)
    sides = describe_sides(cases.compare(worst.check, worst.group), cases.level)
    return f"{cases.place_of(worst.group)}: {sides}"


def _on_the_deciding_cases(cases: ClaimCases, verdict: Verdict, deciding: Sequence[Tested], total: int) -> str:
    """Return a sentence such as 'Fails in 2 of 5 cases; worst at k = 8: ...'. With one case, it has no count.

    `deciding` are the tested comparisons that have the claim's `verdict`: supported, contradicted or inconclusive.
    `total` is the number of cases, or for a slope of curves, in which the claim says something. `within` is the claim's
    relative margin.
    """
    units = "curves" if cases.slope_parameter else "cases"
    if verdict == Verdict.SUPPORTED:
        opening = f"Holds within {_margin_in_percent(cases.claim)}" if cases.claim.within else "Holds"
        tally = f" in {total} {units}; closest"
    else:
        opening = "Fails" if verdict == Verdict.CONTRADICTED else "Undecided"
        tally = f" in {_count_groups(deciding)} of {total} {units}; worst"
    if total > 1:
        opening += tally
    return opening + _place_and_numbers(cases, deciding)


def _on_a_trivial_claim(cases: ClaimCases, tested: Sequence[Tested]) -> str:
    """Return the sentence for a claim whose `tested` checks all hold trivially, quoting the nearest to failing.

    It says so if the cause is the claim's margin: one that any trials would meet, or wider than the measured effect.
    """
    is_by_margin = any(one.effect_below_margin is not None or one.is_trivial_by_its_margin for one in tested)
    subject = f"With the margin of {_margin_in_percent(cases.claim)}, it" if is_by_margin else "It"
    return f"{subject} says no more than holds trivially; closest{_place_and_numbers(cases, tested)}"


def _on_unmet_conditions(cases: ClaimCases, outside: Sequence[Tested]) -> Iterator[str]:
    """Yield the sentences for a claim whose `when` conditions no case is shown to meet, with any advice.

    `outside` are its checks as tested in those cases all the same. One of them is quoted.
    """
    sentence = "No case is shown to meet its conditions"
    if outside:
        sentence += f"; closest{_place_and_numbers(cases, outside)}"
    yield sentence
    if cases.undecided:
        yield advice_on_conditions(cases)


def _reasons_for_verdict(
    cases: ClaimCases, verdict: Verdict, tested: Sequence[Tested], reported: Sequence[Tested]
) -> Iterator[str]:
    """Yield the sentences that give the reason for a claim's verdict, with advice if it is inconclusive.

    `tested` are its checks in the cases that meet its `when` conditions. If there are none, `reported` are its checks
    in the other cases. Nothing is yielded if the verdict has another cause, such as a check with no value.
    """
    informative = not_vacuous(tested)  # without those that hold trivially
    deciding = [one for one in informative if one.verdict == verdict]
    if deciding:
        yield _on_the_deciding_cases(cases, verdict, deciding, total=_count_groups(informative))
        if verdict == Verdict.INCONCLUSIVE:
            yield advice_on_checks(cases, deciding)
    elif tested and not informative:  # every comparison is vacuous
        yield _on_a_trivial_claim(cases, tested)
    elif cases.outside and not tested:  # no case meets the conditions
        yield from _on_unmet_conditions(cases, reported)


def _on_the_margin(cases: ClaimCases, tested: Sequence[Tested]) -> Iterator[str]:
    """Yield up to two warnings about a claim's margin, its relative tolerance `within`.

    One says that the claim would fail without the margin. The other says that the margin is wider than the effect that
    was measured. For example, a mean ratio of 1.02 that cannot be below 1 has the fixed part 1 and the effect 0.02, and
    a margin of 10% of 1.02 would hide all of that effect.
    """
    needing_margin = [one for one in tested if one.needs_margin]
    if needing_margin:
        # With several checks, the sentence must say which one is off.
        example = _place_and_numbers(cases, needing_margin) if len(cases.checks) > 1 else ""
        yield f"It is shown to be off, but by less than the margin of {_margin_in_percent(cases.claim)}{example}"
    hidden_effects = [one.effect_below_margin for one in tested if one.effect_below_margin is not None]
    if hidden_effects:
        yield (
            f"The margin is wider than the whole effect, {format_number(min(hidden_effects), digits=2)}: "
            "take the fixed part to the other side, as in mean(ratio**2 - 1)"
        )


def _on_what_was_left_out(cases: ClaimCases, tested: Sequence[Tested], has_undefined: bool) -> Iterator[str]:
    """Yield sentences on the cases that were set aside, and on the cells that were not selected or were skipped.

    A case is set aside if it does not meet the claim's conditions, or if all its `tested` comparisons hold trivially.
    Their number is given only if some other case did count. It is also left out if some check had no value,
    `has_undefined`, as it would then wrongly include that case.
    """
    informative = not_vacuous(tested)
    case_count = len(cases.groups) + len(cases.groups_outside)  # within and outside the conditions; a curve is one
    set_aside = case_count - _count_groups(informative)
    if informative and set_aside > 0 and not has_undefined:
        yield f"{set_aside} more set aside, as outside its conditions or trivial"
    if cases.has_given_cells:  # it has none when only the inputs that a search found are judged
        yield from cases.selection.remarks()
    skipped = cases.count_skipped()
    if skipped:
        yield f"{skipped} of its cells {'was' if skipped == 1 else 'were'} skipped"


def what_was_measured(
    cases: ClaimCases, verdict: Verdict, tested: Sequence[Tested], reported: Sequence[Tested], undefined: Sequence[str]
) -> str:
    """Return the text of the column `measured` of claims.csv: the reason for the verdict, and then remarks.

    `tested` are the checks in the cases that meet the conditions, and `reported` those whose numbers are quoted.
    `undefined` has a sentence for each time that a check or a condition had no value.
    """
    sentences = []
    if undefined:
        sentences.append(f"{undefined[0]}. Leave such cells out with `where` or `when`")
    sentences += _reasons_for_verdict(cases, verdict, tested, reported)
    sentences += _on_the_margin(cases, tested)
    sentences += _on_what_was_left_out(cases, tested, has_undefined=bool(undefined))
    if not sentences:
        return "No cell was run"
    return ". ".join(sentences)


def what_was_checked(claim: Claim) -> str:
    """Return a claim on one line, such as 'mean(x) == t, within 10%; t = 1, 2; when k > 1'.

    The parts are its checks with their margin, each variable that `let` defines, and its conditions.
    """
    checks = " and ".join(claim.check)
    if claim.within:
        checks += f", within {_margin_in_percent(claim)}"
    parts = [checks]
    for name, given in claim.let.items():
        values = given if isinstance(given, list) else [given]
        texts = [value if isinstance(value, str) else format_number(value, digits=6) for value in values]
        parts.append(f"{name} = {', '.join(texts)}")
    if claim.when:
        parts.append(f"when {' and '.join(claim.when)}")
    return "; ".join(parts)
