"""Stage two for the paper's model: merge only the fronts that can still change the answer.

This is the core idea of the knapsack literature. A state is a set of changes to the base design,
held as (added cost, added loss, node in the history). Its reduced cost is cost + λ·loss. A design
within the budget adds at most the base's spare loss, so it saves at most gap − its reduced cost,
where gap = λ·spare. Further changes only add reduced cost. Costs are whole, so a state is dropped
unless it can still save 1 more than the incumbent does.
"""

import heapq

import numpy as np

from instances.model.decimals import Floats, Ints
from solvers.dp.knapsack.fronts import FrontStore
from solvers.dp.outcomes import DONE, OUT_OF_MEMORY, TIMEOUT
from solvers.kernels.clock import clock
from solvers.kernels.marks import helper

_STATES_BETWEEN_LOOKS = 100_000  # at the clock
_TWIN_KINDS = 8  # how many recent subsystems one is compared with; a missed twin costs time only

_State = tuple[int, float, int]


@helper
def reduced_costs(fronts: FrontStore, base: Ints, price: float, least: Floats) -> float:
    """Set `least[i]` to the least reduced cost of a change to subsystem i, and at least 0.

    Rounding can make some slightly negative. Returns their total deficit, which widens the gap.
    """
    deficit = 0.0
    for i in range(len(base)):
        cost, loss, smallest = fronts.cost[base[i]], fronts.loss[base[i]], np.inf
        for point in range(fronts.first[i], fronts.last[i]):
            reduced = fronts.cost[point] - cost + price * (fronts.loss[point] - loss)
            smallest = min(smallest, np.inf if point == base[i] else reduced)
        least[i] = max(smallest, 0.0)
        deficit += least[i] - smallest if smallest < 0 else 0.0
    return deficit


@helper
def improve(
    fronts: FrontStore,
    base: Ints,
    least: Floats,
    price: float,
    spare: float,
    gap: float,
    deadline: float,
    most_states: int,
) -> tuple[int, int, int]:
    """Change `base` into the cheapest design. Returns the outcome, the saving, and the states made.

    `base` and `least` have an entry for each subsystem, and `gap` is the most that any design can
    save on the base. `incumbent` is the added cost of the best design so far, so it is never
    positive.

    Invariant: `states`, by rising cost and falling loss, holds the undominated changes to the
    subsystems taken so far that can afford one more change. Subsystems come by rising `least`, so
    the search ends at the first that no better design can change.
    """
    queue = [(least[i], i) for i in range(len(base)) if least[i] <= gap - 1]
    heapq.heapify(queue)
    most_changes, twins = _most_changes(fronts, queue, gap), [(0, 0) for _ in range(0)]
    states, history = [(0, 0.0, -1)], [(0, 0, 0) for _ in range(0)]
    incumbent, incumbent_node, outcome, work = 0, -1, DONE, 0
    while len(queue) and len(states) and queue[0][0] <= gap + incumbent - 1 and outcome == DONE:
        i = heapq.heappop(queue)[1]
        if _count_twin(fronts, base, least, twins, i) > most_changes:
            continue
        upcoming = queue[0][0] if len(queue) else np.inf
        merged = states
        for point in range(fronts.first[i], fronts.last[i]):
            cost = fronts.cost[point] - fronts.cost[base[i]]
            loss = fronts.loss[point] - fronts.loss[base[i]]
            if point == base[i] or cost + price * loss > gap + incumbent - 1:
                continue
            for state in states:  # The first that fits is the cheapest.
                if state[0] + cost >= incumbent:
                    break
                if state[1] + loss <= spare:
                    incumbent, incumbent_node = state[0] + cost, len(history)
                    history.append((state[2], i, point))
            gap_threshold = gap + incumbent - 1 - upcoming
            merged = _merge(merged, states, history, i, point, cost, loss, price, gap_threshold)
            work += len(states) + len(merged)
            if len(history) > most_states:
                outcome = OUT_OF_MEMORY
            elif work > _STATES_BETWEEN_LOOKS:
                work, outcome = 0, TIMEOUT if clock() > deadline else DONE
            if outcome != DONE:
                break
        states = merged
    while incumbent_node >= 0:
        incumbent_node, i, point = history[incumbent_node]
        base[i] = point
    return outcome, -incumbent, len(history)


@helper
def _most_changes(fronts: FrontStore, queue: list[tuple[float, int]], gap: float) -> float:
    """Some optimum changes no more subsystems than this, so that many of one kind are enough.

    Among 2Δ + gap changes of at most Δ each, some sum to zero cost. Undoing those adds no loss,
    since no reduced cost is negative.
    """
    widest = 0
    for _, i in queue:
        widest = max(widest, fronts.cost[fronts.last[i] - 1] - fronts.cost[fronts.first[i]])
    return 2.0 * widest + gap + 1


@helper
def _count_twin(
    fronts: FrontStore, base: Ints, least: Floats, twins: list[tuple[int, int]], i: int
) -> int:
    """How many subsystems just like i have come up. `twins` holds the last few kinds."""
    size, first = fronts.last[i] - fronts.first[i], fronts.first[i]
    for place in range(len(twins)):
        other, count = twins[place]
        shift = fronts.first[other] - first
        same = least[other] == least[i] and base[other] - base[i] == shift
        same &= fronts.last[other] - fronts.first[other] == size
        for point in range(first, first + size if same else first):
            same &= fronts.cost[point] == fronts.cost[point + shift]
            same &= fronts.loss[point] == fronts.loss[point + shift]
        if same:
            twins[place] = other, count + 1
            return count + 1
    if len(twins) == _TWIN_KINDS:
        twins.pop(0)
    twins.append((i, 1))
    return 1


@helper
def _merge(
    kept: list[_State],
    sources: list[_State],
    history: list[tuple[int, int, int]],
    i: int,
    point: int,
    cost: int,
    loss: float,
    price: float,
    gap_threshold: float,
) -> list[_State]:
    """Merge `kept` with the `sources`, each changed to `point` of subsystem i.

    That change adds `cost` and `loss`. Returns the undominated states whose reduced cost is at most
    `gap_threshold`, and adds the new ones to `history` as (parent, subsystem, point).
    """
    merged = [(0, 0.0, 0) for _ in range(0)]
    a, b, least = 0, 0, np.inf
    while a < len(kept) or b < len(sources):
        changed = b < len(sources)
        if changed:
            state = (sources[b][0] + cost, sources[b][1] + loss, sources[b][2])
            changed = a == len(kept) or (state[0], state[1]) < (kept[a][0], kept[a][1])
        if changed:
            b += 1
        else:
            state = kept[a]
            a += 1
        if state[1] < least:
            least = state[1]
            if state[0] + price * state[1] <= gap_threshold:
                if changed:
                    history.append((state[2], i, point))
                    state = (state[0], state[1], len(history) - 1)
                merged.append(state)
    return merged
