"""Which searches a fit makes: rough ones to save time, and restarts to get past a false minimum."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gwxr.calibration.search import Objective, Point, Search
from gwxr.calibration.space import Space
from gwxr.calibration.trials import FAILURES, Simulator
from gwxr.model.model import Model
from gwxr.run.progress import Progress

# In standard errors: where a search aims to end, what still counts as converged, and a rough fit.
CLOSENESS = 0.05
CONVERGED = 0.2
ROUGHLY = 1.0
THINNING = 10  # steps that become one in a rough fit
# In strides: what a linearisation holds for, and residuals that leave nothing to improve.
SHORT_STEP = 0.3
EXACT = 1e-4


class Descent(NamedTuple):
    """A search that has ended, and where."""

    search: Search
    best: Point


class Found(NamedTuple):
    """The best point of all searches, the facts about them for the report, and their warnings."""

    best: Point
    facts: dict[str, int | str]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Strategy:
    """Searches a simulator's space; first in the `rough` one, if there is any."""

    simulator: Simulator
    objective: Objective
    rough: Space | None
    max_trials: int
    progress: Progress
    _searches: list[Search] = field(default_factory=list, init=False)

    def run(self, restarts: int) -> Found:
        """Search from the first guesses, and from others around them."""
        chosen = first = self._descend(self.simulator.space.start)
        for start in self._other_starts(first, restarts):
            with suppress(*FAILURES):  # a start that cannot be solved says nothing about the fit
                other = self._descend(start)
                # The same minimum, reached again, is no improvement.
                if other.best.misfit < chosen.best.misfit - CONVERGED * chosen.best.variance:
                    chosen = other
        converged = chosen.search.has_arrived(chosen.best, CONVERGED)
        warnings = [] if converged else [self._unfinished(chosen.search)]
        if chosen is not first:
            warnings.append(
                f"From the first guesses the search ended at a misfit of {first.best.misfit:.5g}, "
                f"and from a restart at {chosen.best.misfit:.5g}, which is the fit that is given. "
                "There may be a lower minimum still: raise 'restarts' to look for one."
            )
        facts: dict[str, int | str] = {
            "converged": int(converged),
            "trials": sum(search.trials for search in self._searches),
            "failed_trials": sum(search.failed for search in self._searches),
            "derivatives": "differences" if chosen.search.by_differences else "linearisation",
        }
        return Found(chosen.best, facts, warnings)

    def _search(self, simulator: Simulator, closeness: float) -> Search:
        self._searches.append(Search(simulator, self.objective, self.progress, closeness))
        return self._searches[-1]

    def _descend(self, start: np.ndarray) -> Descent:
        if self.rough is not None:
            start = self._roughly(self.rough, start)
        search = self._search(self.simulator, CLOSENESS)
        return Descent(search, search.run(start, self.max_trials))

    def _roughly(self, rough: Space, start: np.ndarray) -> np.ndarray:
        """Go most of the way with longer time steps, and then correct for their error."""
        search = self._search(replace(self.simulator, space=rough), ROUGHLY)
        try:
            near = search.run(start, self.max_trials)
        except FAILURES:  # if that is the model's own fault, the real search says so
            return start
        if (simulated := self.simulator.values(near.at)) is None:
            return start
        step = search.best_step(near._replace(simulated=simulated))
        return near.at + step * rough.column("stride") * (np.abs(step).max() < SHORT_STEP)

    def _other_starts(self, first: Descent, count: int) -> Iterator[np.ndarray]:
        """Opposite pairs: ten times all first guesses and a tenth, and then at random."""
        space, (search, best) = self.simulator.space, first
        assert best.slopes is not None
        effects = np.linalg.norm(best.slopes, axis=0)
        if search.trials >= self.max_trials or best.misfit**0.5 < EXACT * effects.max():
            return
        strides = space.column("stride")
        reach = np.where(space.column("transform") == "log", np.log(10), strides / 2)
        # What never had an effect keeps its first guess.
        reach *= (effects > 0) | (np.abs(best.at - space.start) > EXACT * strides)
        random, way = np.random.default_rng(0), np.ones(reach.size)
        for number in range(count if reach.any() else 0):
            yield space.start + way * reach
            way = random.uniform(-1.5, 1.5, reach.size) if number % 2 else -way

    def _unfinished(self, search: Search) -> str:
        if search.trials >= self.max_trials:
            cause = (
                f"It stopped at max_trials={self.max_trials}. Raise that, or calibrate fit.model "
                "again."
            )
        elif search.failed:
            cause = (
                f"The model could not be solved in {search.failed} trials toward a better fit. "
                "Solve it just beyond these estimates to see why."
            )
        else:
            cause = "No step lowers the misfit, as at a kink. Try other first guesses."
        return f"The fit has not converged, so the estimates are not the best ones. {cause}"


def with_longer_steps(space: Space, model: Model) -> Space | None:
    """Return the same parameters in a model with far fewer time steps, if that can be made."""
    if space.build is not None or model.layout.label_count < 4 * THINNING:
        return None
    time = model.spelled["time"]
    if any(time in target.numbers.dims for target in space.targets):
        return None
    kept = np.arange(model.layout.label_count) % THINNING == 0
    kept[-1] = True
    for given in model.fields.values():
        if "time" in given.dims:  # steps become one only where their stresses agree
            before, after = (values := given.read())[:-1], values[1:]
            differs = (before != after) & ((before == before) | (after == after))
            kept[:-1] |= differs.any(axis=(1, 2, 3, 4))
    return replace(space, ds=space.ds.isel({time: kept})) if kept.mean() <= 1 / 4 else None
