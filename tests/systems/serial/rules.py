"""Echelon levels as a user's rule, from the documented state."""

import mdp_inv as mi


def echelon_rule(line, levels):
    widths = [1, *(max(lead, 1) for lead in line.lead_times[1:])]

    def order(state):
        units = [0] * len(levels)
        for stage in reversed(range(len(levels))):
            end = sum(widths[: stage + 1])
            units[stage] = max(levels[stage] - sum(state[:end]), 0)
            if end < len(state):
                at_once = 0 if line.lead_times[stage + 1] else units[stage + 1]
                units[stage] = min(units[stage], state[end] + at_once)
        return units

    return mi.Rule(order, start=(0,) * sum(widths))
