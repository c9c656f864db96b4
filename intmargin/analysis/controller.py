"""The fast controller: find a witness, then prove the set just inside it, once."""

from __future__ import annotations

import math
from contextlib import closing

from flint import fmpq

from intmargin.analysis.results import Action
from intmargin.analysis.run import Run
from intmargin.analysis.stages import Attempt, Proved, Stage
from intmargin.model.conditions import Route
from intmargin.model.numbers import ONE, exact, to_float
from intmargin.model.sets import Box, Target
from intmargin.search.cells import Lead
from intmargin.search.farm import Farm
from intmargin.search.loop import Cover
from intmargin.search.plan import Plan
from intmargin.search.witnesses import Found, Hunter

# Work, in the rules' microseconds: before the first interim bound, and between searches from leads.
_FIRST_BUDGET = 400_000
_SHORTEST_WAIT, _LONGEST_WAIT = 8_000, 1_000_000
_DIVE = 24
_MOST_SLABS = 2
_RUNG, _TINY = 4, fmpq(1, 1000)

OUT_OF_PRECISION = (
    "precision ran out near a point where a pole may touch the boundary, or a denominator vanish, "
    "at values that no rational witness hits"
)
SCALING_GAP = (
    "the D-G bound stops short of the best witness found; it need not be tight for several "
    "complex blocks"
)


class Controller:
    """Grows the sets of one plan."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self.run, self.plan = run, plan
        self._wait = self._next_search = 0
        self._next_depth = _DIVE
        self._farm = Farm(plan, run.workers, run.tally)

    def settle(self, stage: Stage, *, decide: bool = False) -> None:
        """Take a stage to its end: grow it, or only decide the set at its limit."""
        checkpoint = self.run.checkpoint
        if not (checkpoint and checkpoint.enter(self.plan, stage)):
            (self.decide if decide else self.grow)(stage)
        if checkpoint:
            checkpoint.leave()

    def hunter(self, stage: Stage) -> Hunter:
        """Return the witness search of a stage."""
        precision = min(to_float(stage.gap) / 50, 1e-8)
        return Hunter(self.plan, stage.hunted or stage.shape, precision)

    def _survey(self, stage: Stage, hunter: Hunter) -> None:
        starts = 3 if self.plan.route is Route.POLYNOMIAL else 24
        for point in (None, *stage.starts):
            self._offer(
                stage,
                hunter.survey(stage.witness.size if stage.witness else stage.limit, starts, point),
            )
        if stage.witness is None:
            self._offer(stage, hunter.scatter(stage.limit))
        self._wait = _SHORTEST_WAIT
        self._next_search = self.run.tally.work + self._wait * bool(stage.witness)

    def _offer(self, stage: Stage, found: Found | None) -> bool:
        lowered = stage.offer(found)
        if found and lowered:
            self.plan.hint(found.sample.point, found.pole)
        self.run.bounds = stage.proved.size, stage.witness.size if stage.witness else None
        return lowered

    def decide(self, stage: Stage) -> None:
        """Prove the set at the stage's limit, or find a witness in it."""
        hunter = self.hunter(stage)
        self._survey(stage, hunter)
        if stage.witness is not None:
            return
        main, budget = self.start(stage, stage.limit), _FIRST_BUDGET
        rung = self._scout(stage, main, hunter)
        while stage.goal == stage.limit and not self.prove(stage, main, hunter, budget, False):
            rung = self._ascend(stage, main, rung, hunter, budget // 3)
            budget *= 2

    def grow(self, stage: Stage) -> None:
        """Raise the stage's proved size as far as it goes.

        When the full proof is slow, some work goes to smaller sets. A run that is stopped early
        then still has a useful bound, and a witness far inside the goal is met sooner.
        """
        hunter = self.hunter(stage)
        self._survey(stage, hunter)
        if stage.goal <= stage.proved.size:
            return
        main, budget, share = self.start(stage, stage.goal), _FIRST_BUDGET, fmpq(1, 2)
        rung = self._scout(stage, main, hunter)
        while not self.prove(stage, main, hunter, budget):
            rung = self._ascend(stage, main, rung, hunter, budget // 3)
            until = self.run.tally.work + budget // 3 * (rung is None)
            while self.run.tally.work < until and stage.goal > stage.proved.size * (
                1 + 4 * stage.gap
            ):
                lower = stage.proved.size
                size = stage.short_of(lower + share * (stage.goal - lower))
                trial = self._fork(stage, main, max(size, lower * (1 + stage.gap)))
                proved = self.prove(stage, trial, hunter, until - self.run.tally.work)
                share = fmpq(2, 3) if proved else share / 2
            budget *= 2

    def _scout(self, stage: Stage, main: Attempt, hunter: Hunter) -> Attempt | None:
        """Begin with the small sets if the slopes point far inside the declared ranges."""
        if stage.witness is None and not stage.proved.size and hunter.scale < _TINY:
            return self._ascend(stage, main, None, hunter, _FIRST_BUDGET)
        return None

    def _ascend(
        self, stage: Stage, main: Attempt, rung: Attempt | None, hunter: Hunter, budget: int
    ) -> Attempt | None:
        """While no witness is known, prove ever larger sets, from the model's own scale upwards.

        The limit may be many decades too large for a search to notice a small unstable island.
        Returns the attempt that is still open when the budget is spent.
        """
        until = self.run.tally.work + budget
        while stage.witness is None and main.size <= stage.goal:
            size = stage.short_of(_RUNG * max(stage.proved.size, hunter.scale))
            if 2 * size > stage.goal:
                break
            rung = rung or self._fork(stage, main, size)
            if not self.prove(stage, rung, hunter, until - self.run.tally.work, persist=False):
                return rung if stage.witness is None else None
            rung = None
        return None

    def _fork(self, stage: Stage, main: Attempt, size: fmpq) -> Attempt:
        self.run.tick()
        self._wait, self._next_search, self._next_depth = 0, 0, _DIVE
        return Attempt(size, main.cover.forked(stage.shape.at(size)))

    def start(self, stage: Stage, size: fmpq) -> Attempt:
        """Begin the proof for one size, or take up one for at least that size from a checkpoint."""
        self.run.record(Action.GROW, size)
        if stage.attempt is None or stage.attempt.size < size:
            stage.attempt = Attempt(size, self._cover(stage, stage.shape.at(size)))
        return stage.attempt

    def _cover(self, stage: Stage, target: Target) -> Cover:
        """Each slab needs its own pass along the boundary, so slabs pay only if few sides move."""
        old = stage.proved.cover
        if old is not None and isinstance(target, Box) and not self.plan.model.dynamic:
            axes = {axis for condition in self.plan.conditions for axis in condition.axes}
            sides = [(axis, sign) for axis in axes for sign in (-1, 1)]
            if (
                sum(old.target.bounds.end(side) != target.end(side) for side in sides)
                <= _MOST_SLABS
            ):
                return old.extended(target, self.plan.blank_trees())
        return self.plan.cover(target)

    def prove(
        self,
        stage: Stage,
        attempt: Attempt,
        hunter: Hunter,
        budget: float = math.inf,
        persist: bool = True,
    ) -> bool:
        """Work on an attempt; return True once it is proved or has nothing left to add.

        If the stage's goal falls below the attempt, the attempt shrinks to it and keeps what it has
        excluded; or, unless it is to ``persist``, it is given up.
        """
        run, until = self.run, self.run.tally.work + budget
        while True:
            if attempt.size > stage.goal:
                if not persist:
                    return False
                attempt.size = stage.goal
                if attempt.size > stage.proved.size:
                    attempt.cover.retarget(stage.shape.at(attempt.size))
                    run.record(Action.SHRINK, attempt.size)
            if attempt.size <= stage.proved.size:
                return True
            if attempt.cover.complete:
                stage.proved = Proved(attempt.size, attempt.cover)
                run.bounds = attempt.size, run.bounds[1]
                return True
            if run.tally.work >= until:
                return False
            with closing(self._farm.steps(attempt.cover)) as steps:
                for lead in steps:
                    if lead and self._is_due(lead):
                        self._follow(stage, attempt, hunter, lead)
                    if run.checkpoint:
                        run.checkpoint.save_if_due()
                    if attempt.size > stage.goal or run.tally.work >= until:
                        break

    def _is_due(self, lead: Lead) -> bool:
        """Searches that fail are spaced ever wider, but a dive to a new depth earns one."""
        return (
            lead.stuck or lead.depth >= self._next_depth or self.run.tally.work >= self._next_search
        )

    def _follow(self, stage: Stage, attempt: Attempt, hunter: Hunter, lead: Lead) -> None:
        limit = stage.goal if not lead.stuck else min(stage.goal * (1 + stage.gap), stage.limit)
        overdue = stage.witness is None and self.run.tally.work > _FIRST_BUDGET
        lowered = self._offer(stage, hunter.follow(lead, limit, overdue))
        self._wait = 0 if lowered else min(max(2 * self._wait, _SHORTEST_WAIT), _LONGEST_WAIT)
        self._next_search = self.run.tally.work + self._wait
        self._next_depth = _DIVE if lowered else max(self._next_depth, lead.depth + _DIVE // 2)
        if lead.stuck and attempt.size <= stage.goal:
            self._retreat(stage, attempt, lead)

    def _retreat(self, stage: Stage, attempt: Attempt, lead: Lead) -> None:
        """Lower the goal below a box that cannot be decided, by more each time."""
        if lead.retreat is None:
            size, least = min(stage.shape.size(lead.point) or attempt.size, attempt.size), stage.gap
        else:
            size, least = attempt.size * exact(lead.retreat), max(stage.gap, fmpq(1, 4000))
        back = min(least * (2**stage.retreats - 1), fmpq(1, 2)) if stage.retreats < 60 else ONE
        stage.goal, stage.retreats = stage.short_of(size * (1 - back)), stage.retreats + 1
        stage.obstacle = lead.point
        stage.cause = OUT_OF_PRECISION if lead.retreat is None else SCALING_GAP
