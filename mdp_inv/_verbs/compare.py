"""The verb `compare`."""

from contextlib import nullcontext

from mdp_inv._model.comparison import Comparison
from mdp_inv._model.discounting import Start, rate_of
from mdp_inv._support.memo import remembering
from mdp_inv._support.progress_display import showing_progress
from mdp_inv._systems.registry import kind_of

from .contenders import Methods, read_contenders, shared_period, usual_contenders
from .contest import Contest
from .entries import read_settings


def compare(
    family: object,
    methods: Methods | None = None,
    *,
    optimal: bool | None = None,
    seed: int | None = 0,
    precision: float = 1e-3,
    progress: bool = True,
    review_period: float | None = None,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    time_limit: float | None = None,
) -> Comparison:
    """Each method's policy, the cost that it predicts, its true cost and its gap to the optimum.

    The true cost is exact where that takes seconds, and simulated otherwise. Where the optimum is
    not known, the gap is to a lower bound on it, or else to the cheapest row; and your own
    policies also get their gap to the best of ours. Ctrl-C returns the finished rows, if there are
    any. On Linux our methods share the cores, and the results do not depend on how many there are.

    Parameters
    ----------
    family
        A system of any kind.
    methods : sequence or mapping, optional
        Names of the methods of `optimize`, and your own functions. A function takes the system,
        and returns a policy, or anything with a `policy` and its predicted `cost`. A mapping gives
        each a label, and may hold fixed policies too. By default it is all that suit the system.
        One that has no answer for this system is left out, with a note that says why.
    optimal : bool, optional
        Seek the optimum wherever memory allows (True), or never (False). By default it is
        sought if that takes seconds. False also keeps the search for the best known policy short.
    seed, precision
        For the simulations; see `simulate`.
    progress : bool
        Whether work that takes over a second reports on standard error, with each row as it is
        ready.
    review_period : float, optional
        For every method, and for the optimum. A method with no periodic form is left out.
    discount_rate, discount, start
        As for `evaluate`. Every cost and gap is then of the total discounted cost.
    time_limit : float, optional
        Seconds for each method, with its true cost. One that passes it is left out, with a note.
        A function of your own is stopped as by Ctrl-C.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> [round(row.gap, 3) for row in mi.compare(family, ["renewal", "RS"], progress=False)]
    [0.003, 0.099]
    """
    known = kind_of(family).optimizers
    contenders = None if methods is None else read_contenders(methods, known)
    period = shared_period(contenders) if review_period is None else review_period
    rate = rate_of(family, discount, discount_rate, period)
    settings = read_settings(optimal, seed, precision, review_period, rate, start)
    contest = Contest(family, settings, time_limit)
    with showing_progress() if progress else nullcontext(), remembering():
        try:
            contest.hold(contenders or usual_contenders(family), usual=contenders is None)
        except KeyboardInterrupt:
            if not contest.entries:
                raise
            contest.interrupted = True
        return contest.comparison(contest.known_reference)
