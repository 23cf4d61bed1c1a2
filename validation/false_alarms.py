"""How often `simulate` fails the oracles' suites: python -m validation.false_alarms SEEDS."""

import sys
from collections import Counter

import mdp_inv as mi
from mdp_inv._workbench.oracles.suite import entries, suites

CHANCES = (0.001, 0.1, 0.9)


def main(seeds: int) -> None:
    kinds = [kind for kind in suites() if kind not in ("mdp", "constant")]
    suite, given, alarms = mi.oracle(kinds=kinds), entries(0, kinds, None), Counter[float]()
    for seed in range(seeds):
        runs = {
            name: mi.simulate(system, policy, seed=1000 * seed + number, precision=0.02)
            for number, (name, system, policy) in enumerate(given)
        }
        verdicts = {x: mi.testing.check(suite, runs, false_alarm=x) for x in CHANCES}
        alarms.update({chance: not verdict.passed for chance, verdict in verdicts.items()})
        worst = verdicts[CHANCES[0]].differences[0]
        print(
            f"{seed + 1} runs of {len(runs)} cases, with alarms by chance {dict(alarms)}. "
            f"The worst now: {worst.case}, {worst.field}, at {worst.ratio:.2f} of its allowance",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]))
