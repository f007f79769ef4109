"""The model's own best guess, within a trust region about a point.

It is a damped Newton step or, where there are constraints or shares, SLSQP's solution.
"""

import numpy as np

from cwo_ask_tell._basics.types import Floats, Mask
from cwo_ask_tell._models.constraints import Constraints
from cwo_ask_tell._models.features import features, white_unit
from cwo_ask_tell._models.process import Process
from cwo_ask_tell._models.surrogate import Surrogate
from cwo_ask_tell._records.asked import Request

# From the whole Newton step to none at all, in units of the damping that just keeps it in reach.
_DAMPINGS = np.array([1e-9, 0.1, 0.3, 1, 3, 10, 1e9])
_ITERATIONS, _TOLERANCE = 15, 1e-7
# The price of breaking a constraint, where it and the objective both have a slope of 1.
_PENALTY = 100.0
_CAUTION = 0.5  # the standard deviations by which a guess stays inside each constraint
_REPAIRS = 3
_ON_BOUND = 1e-9  # of the spread
_SLOPE_SHARE, _MOST_LOG_CURVATURE = 0.5, 2.3


def held_axes(request: Request) -> Mask:
    """Those that are fixed, and parents: the model has no slope for what their change brings."""
    encoding, fixed = request.asked.encoding, request.fixed.columns if request.fixed else ()
    parents = [encoding.starts[parent] for parent in encoding.parents]
    held = np.zeros(encoding.width, dtype=bool)
    held[[*parents, *fixed]] = True
    return held[encoding.numeric]


def descend(model: Surrogate, row: Floats, held: Mask, reach: float) -> Floats:
    """A point near `row` that the model likes better, without moving the `held` axes.

    Args:
        reach: The longest step, where a typical sample lies 1/2 from the mean.
    """
    encoding, box = model.frame.encoding, model.frame.encoding.box
    constrained = model.constraints is not None or bool(box.simplices)
    held = held | np.isnan(row[encoding.numeric])
    for _ in range(3):
        if held.all():
            break
        row = (_solve if constrained else _newton_step)(model, row, held, reach)
        # Rounding and clipping spoil a step, so take it again along the axes that are still free.
        point = encoding.coordinates(row[None])[0]
        stuck = held | box.gridded
        if not constrained:
            stuck |= (point <= box.low) | (point >= box.high)
        if (stuck == held).all():
            break
        held = stuck
    return row


def stretch(model: Surrogate, row: Floats, rate: float) -> Floats | None:
    """The Hessian at a point to the power -rate / 2, scaled to keep the volume.

    Applied again and again, it brings a covariance to the inverse Hessian. Ranks alone take some
    d² evaluations to do that, which is too slow for a valley that bends.
    """
    absent = np.isnan(row[model.frame.encoding.numeric])
    if (~absent).sum() < 2:
        return None
    curvatures, directions, slopes = _quadratic(model, row, absent)
    # A curvature that is small beside the slope says little, and matters little.
    logs = np.log(np.abs(curvatures) + _SLOPE_SHARE * np.hypot.reduce(slopes) + 1e-300)
    logs = (logs - logs.mean()).clip(-_MOST_LOG_CURVATURE, _MOST_LOG_CURVATURE)
    changes = np.expm1(-rate / 2 * (logs - logs.mean()))
    matrix: Floats = np.eye(len(absent)) + (directions * changes) @ directions.T
    return matrix


def repaired(model: Surrogate, rows: Floats, held: Mask) -> Floats:
    """Each row after Newton steps into the constraint that it is predicted to break most.

    Hardly any sample falls within a thin band by itself.
    """
    frame, constraints = model.frame, model.constraints
    held = held | frame.encoding.box.gridded
    if constraints is None or held.all():
        return rows
    free, rows = _free(model, held), rows.copy()
    moves = _moves(model, free, held)
    for _ in range(_REPAIRS):
        points = features(frame, rows)
        means, errors = constraints.predict(points)
        if not len(broken := np.flatnonzero((means > 0).any(axis=0))):
            break
        worst = means[:, broken].argmax(axis=0)
        excess = (means + _CAUTION * errors)[worst, broken]
        slopes = [constraints.slopes(points[i])[j] for i, j in zip(broken, worst, strict=True)]
        present = ~np.isnan(rows[broken][:, frame.encoding.numeric])
        rises = (np.array(slopes)[:, : len(held)] * present) @ free
        lengths = np.maximum(np.linalg.norm(rises, axis=1), 1e-100)
        steps = -rises * (np.minimum(excess / lengths, 1) / lengths)[:, None]
        rows[broken] = _moved(model, rows[broken], steps @ moves)
    return rows


def _quadratic(model: Surrogate, row: Floats, held: Mask) -> tuple[Floats, Floats, Floats]:
    """The principal curvatures at a point, their whitened directions, and the slopes along them."""
    point, free, count = features(model.frame, row[None])[0], _free(model, held), len(held)
    hessian = model.objective.curvature(point, np.ones(1))[:count, :count]
    curvatures, directions = np.linalg.eigh(free.T @ hessian @ free)
    directions = free @ directions
    return curvatures, directions, model.objective.slopes(point)[0, :count] @ directions


def _newton_step(model: Surrogate, row: Floats, held: Mask, reach: float) -> Floats:
    curvatures, directions, slopes = _quadratic(model, row, held)
    damping = (np.sqrt(slopes @ slopes) / reach + 1e-100) * _DAMPINGS[:, None]
    steps = -slopes / (curvatures - min(curvatures[0], 0.0) + damping)
    steps *= reach / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), reach)
    rows = _moved(model, row, steps @ _moves(model, directions, held))
    best: Floats = rows[model.merits(rows).argmin()]
    return best


def _solve(model: Surrogate, row: Floats, held: Mask, reach: float) -> Floats:
    free = reach * _free(model, held)
    if not free.size:
        return row
    moves = _moves(model, free, held)
    problem = _Subproblem(model, row, free, *_walls(model, row, moves))
    step = problem.solution(np.zeros(len(moves)))
    # The margins depend on the solution, so the first is found without them.
    if model.constraints:
        problem.margins = _CAUTION * model.constraints.predict(problem.point(step)[None])[1][:, 0]
        step = problem.solution(step)
    solution: Floats = _moved(model, row, step[None] @ moves)[0]
    return solution


class _Subproblem:
    """For SLSQP. Its unknowns z are a step in the unit ball, and how far that breaks constraints.

    The objective and each constraint are scaled to a slope of 1.
    """

    def __init__(
        self, model: Surrogate, row: Floats, free: Floats, walls: Floats, room: Floats
    ) -> None:
        self._origin = features(model.frame, row[None])[0]
        self._span = np.pad(free.T, [(0, 0), (0, len(self._origin) - len(free))])
        self._models: list[Process | Constraints] = [model.objective]
        self._models += [model.constraints] if model.constraints else []
        self._walls, self._room = walls, room
        self._units = np.concatenate(
            [_lengths(each.slopes(self._origin) @ self._span.T) for each in self._models]
        )
        self._offset = model.objective.mean(self._origin[None])[0, 0]
        self.margins = np.zeros(len(self._units) - 1)

    def point(self, step: Floats) -> Floats:
        point: Floats = self._origin + step @ self._span
        return point

    def solution(self, step: Floats) -> Floats:
        from scipy.optimize import minimize

        breach = -self._slack(np.append(step, 0))[2 + len(self._room) :].min(initial=0)
        found = minimize(  # type: ignore[call-overload]
            self._cost,
            np.append(step, breach),
            method="SLSQP",
            jac=self._cost_slope,
            constraints={"type": "ineq", "fun": self._slack, "jac": self._slack_slopes},
            options={"maxiter": _ITERATIONS, "ftol": _TOLERANCE},
        ).x[:-1]
        return found / max(1.0, float(np.linalg.norm(found))) if np.isfinite(found).all() else step

    def _cost(self, z: Floats) -> float:
        mean = self._models[0].mean(self.point(z[:-1])[None])[0, 0]
        return float((mean - self._offset) / self._units[0] + _PENALTY * z[-1])

    def _cost_slope(self, z: Floats) -> Floats:
        slope = self._models[0].slopes(self.point(z[:-1])) @ self._span.T
        return np.append(slope / self._units[0], _PENALTY)

    def _slack(self, z: Floats) -> Floats:
        step, breach = z[:-1], z[-1]
        parts = [np.array([1 - step @ step, breach]), self._room - self._walls @ step]
        for model in self._models[1:]:
            means = model.mean(self.point(step)[None])[:, 0]
            parts.append(breach - (means + self.margins) / self._units[1:])
        return np.concatenate(parts)

    def _slack_slopes(self, z: Floats) -> Floats:
        first = 2 + len(self._room)
        slopes = np.zeros((first + len(self.margins), len(z)))
        slopes[0, :-1], slopes[1, -1], slopes[2:first, :-1] = -2 * z[:-1], 1, -self._walls
        for model in self._models[1:]:
            rises = model.slopes(self.point(z[:-1])) @ self._span.T
            slopes[first:, :-1], slopes[first:, -1] = -rises / self._units[1:, None], 1
        return slopes


def _free(model: Surrogate, held: Mask) -> Floats:
    """Its columns span the whitened directions that keep held axes and sums of shares."""
    frame, identity = model.frame, np.eye(len(held))
    if not (held.any() or frame.encoding.box.simplices):
        return identity
    kept = [
        identity[held],
        *(frame.spread[a] @ identity[a] for a in frame.encoding.box.simplices if not held[a].all()),
    ]
    normals = frame.colour(np.vstack(kept))
    return np.linalg.qr(normals.T, mode="complete")[0][:, len(normals) :]


def _moves(model: Surrogate, directions: Floats, held: Mask) -> Floats:
    """For each whitened direction, a row with the change in the coordinates."""
    frame = model.frame
    return frame.colour(directions.T) * (frame.spread * ~held / white_unit(frame.encoding))


def _moved(model: Surrogate, start: Floats, moves: Floats) -> Floats:
    """`start` is one row for all the moves, or one for each."""
    encoding = model.frame.encoding
    rows = np.broadcast_to(start, (len(moves), encoding.width)).copy()
    points, (low, high) = encoding.coordinates(rows) + moves, encoding.box.limits
    near = _ON_BOUND * model.frame.spread
    points = np.where(points < low + near, low, np.where(points > high - near, high, points))
    rows[:, encoding.numeric] = np.where(
        moves != 0, encoding.box.to_stored(points), rows[:, encoding.numeric]
    )
    return rows


def _walls(model: Surrogate, row: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """The bounds that a step could reach, as walls @ step <= room."""
    encoding = model.frame.encoding
    point, (low, high) = encoding.coordinates(row[None])[0], encoding.box.limits
    walls, room = np.vstack([moves.T, -moves.T]), np.concatenate([high - point, point - low])
    lengths = _lengths(walls)
    near = (room < lengths) & walls.any(axis=1)
    return walls[near] / lengths[near, None], room[near] / lengths[near]


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.maximum(
        np.hypot.reduce(vectors, axis=1), 1e-12 * np.abs(vectors).max() + 1e-200
    )
    return lengths
