"""How much work each job may take before it settles for less.

The unit is that of `Budget`: two cores do about 2e9 a second. Limits are on work and not on time,
so that every machine takes the same route and gives the same result.
"""

# The planner. An exact route may use this share of a budget if the tensor train can follow it, so
# that a chain which turns out to mix slowly still leaves the train most of the time.
SHARE_BEFORE_THE_LAST = 1 / 4
TRAIN_WORK = 3e11  # when it is asked for by name: some minutes, and then an error is more use
LOOK_UP_WORK = 2e9  # to refine the trains for single states, unasked: a second or two
STATED_VALUE_WORK = 1e11  # to bring one value within its stated error: a minute

# The true cost of a policy that a search has found. It is needed once, and is worth a wait.
RESULT_WORK = 8e9  # of a method that takes about a second itself
THOROUGH_RESULT_WORK = 1.2e11  # of "best-can-order", which takes minutes itself
LOOK_AHEAD_RESULT_WORK = 4e9  # past it, the trial runs are quicker
QSS_RESULT_WORK = 1.5e9  # for its few best policies together

# The true costs of the policies that a search tries. There are dozens of them.
TRIAL_WORK = 1e9  # half a second each
TRAIN_SEARCH_STATES = 3e6  # past these, a trial by the tensor train is quicker than by the chain

# Last steps that seldom gain more than 0.1 %, and so get a second or a few.
POLISH_WORK = 2e9  # a descent on the discounted cost from the start
POLISH_ITEMS = 4  # with more, that work does not pay for one round of neighbours
SPACED_POLISH_WORK = 8e9  # the same for RS and PsS, whose multiplications are quicker than sweeps
ROAMING_WORK = 3e8  # moves past a dip, of which "renewal" makes several runs

# Searches whose time the user has chosen to spend.
THOROUGH_SEARCH_WORK = 4e10  # "best-can-order" at reviews
EXHAUSTIVE_WORK = 1e8  # the same for two items; each of these units is a dense solve's row
SCAN_WORK = 4e9  # one scan of "QS" over many Q; past it the scan has gaps, and closes in

# Methods in `compare`, which should end within seconds. Each settles for less, or is left out.
IN_A_COMPARISON = {"look-ahead": 1e9, "best-can-order": 2e9, "optimal": 1e10}
DECOMPOSITION_TERMS = 2e7  # in one best response of each item; every 1e6 add about two seconds

# Lower bounds, which `compare` takes unasked.
GROUPS_WORK = 1.5e10  # for the default size of groups: some seconds
PAIRING_WORK = 1e9  # to see which items belong together, which gains less than larger groups
ENTROPY_WORK = 2e7  # entries of all its tables, each of which takes an exponential
