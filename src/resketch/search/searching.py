"""One search: the hard inputs, then an optimiser, then the simplest of the worst, then fresh trials on that."""

from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.results.search_record import SearchRecord
from resketch.search.choosing import Chooser
from resketch.search.confirming import confirm
from resketch.search.effort import Effort
from resketch.search.exploring import Explorer
from resketch.search.order import SearchOrder
from resketch.search.scoring import Objective


def search(order: SearchOrder) -> SearchRecord:
    """Search for the input on which a claim does worst, and return a record of it, with fresh trials on it.

    `order` holds the claim, its cells and the sweep's settings as plain data. If the claim says nothing of any input
    that was tried, the record tells only how the search went. Raises `InputError` if the fresh trials cannot be run.
    """
    cells = [Experiment.of(description) for description in order.cells]
    cases = [Case(*fields) for fields in order.cases]
    claim = Claim(**order.claim)
    effort = Effort.of(cells, order)
    objective = Objective(claim, cells, cases, order.method, order.record, order.asked, effort.confirming_trials)

    explorer = Explorer(objective, effort, order.seed)
    finalists, reserve = explorer.explore()
    chooser = Chooser(objective, effort, order.seed)
    found = chooser.witness(finalists, reserve)
    # `objective.faults` has a message for each input whose trials raised an exception. Only the first message and the
    # length of the list are ever reported, so the record repeats the first message.
    faults = [objective.faults[0] for _ in objective.faults]
    record = SearchRecord(explorer.tried, explorer.is_free, chooser.accidents, faults, cases=order.cases)
    if found is None:
        return record
    witness, outlook = found
    # The number of fresh trials is fixed before any of them is seen, so their intervals keep their level.
    trials = effort.close_call_trials if outlook.is_close else effort.confirming_trials
    try:
        return confirm(record, witness, objective, order.seed, trials)
    except (InputError, ArithmeticError) as fault:
        raise InputError(f"on the worst input that a search found, {witness.words}: {fault}") from None
