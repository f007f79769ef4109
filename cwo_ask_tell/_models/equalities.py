"""Recognizing an equality h = 0 that was told with a tolerance, as |h| - ε or as h² - ε.

Such a constraint has a kink or no slope just where it is met. With the sign of h recovered, it
becomes two smooth constraints, one for each side of the band.
"""

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._models.kernel import Kernel

_THIN = 0.3  # it is never met by more than this share of the most by which it is broken
_MOST_TRIED, _SPARE_POINTS = 8, 4
_SMOOTH = (-20.0, 4.0, 1.0, 1.0, 1.0)  # a kernel's logarithms, for points of about unit length
# Signs are fitted with this much noise in turn, so that the broad trend decides first.
_NOISES = np.repeat([10.0, 1.0, 1e-1, 1e-2, 1e-3, 1e-4], 3)
_LEAST_NOISE = 1e-9
_CLEARLY = 0.1  # the signs must cut the misfit to this share


def unfolded(points: Floats, values: Floats) -> Floats:
    """The constraints, a row each, with two rows in place of each such equality."""
    thin = np.flatnonzero(-values.min(axis=1) < _THIN * values.max(axis=1))[:_MOST_TRIED]
    if not len(thin) or len(points) < points.shape[1] + _SPARE_POINTS:
        return values
    centred = points - points.mean(axis=0)
    centred /= np.sqrt(np.vecdot(centred, centred).mean()) or 1.0
    kernel = Kernel.start(np.zeros(points.shape[1], dtype=np.intp), _SMOOTH, (1.0,))
    lifted = kernel.lift(centred)
    variances, modes = np.linalg.eigh(kernel(lifted, lifted))
    rows, variances = list(values), np.maximum(variances, 0)
    for index in thin:
        scaled = values[index] / values[index].max()
        tolerance, fits = max(0.0, -scaled.min()), []
        for power in (1.0, 0.5):
            sizes = (scaled + tolerance) ** power
            fits.append((*_signed(centred, sizes, variances, modes), tolerance**power))
        _, clear, signed, width = min(fits, key=lambda fit: fit[0])
        if clear:
            signed = _polished(signed, variances, modes)
            rows[index] = signed - width
            rows.append(-signed - width)
    return np.array(rows)


def _signed(
    points: Floats, sizes: Floats, variances: Floats, modes: Floats
) -> tuple[float, bool, Floats]:
    """The least misfit under any signs, whether they clearly help, and the sizes with those signs.

    It starts from planes through the point of least size, and fits signs and values in turn.
    """
    gaps = points - points[sizes.argmin()]
    normals = gaps[sizes.argsort()[len(sizes) // 2 :]]
    signs = np.sign(normals @ gaps.T)
    for noise in _NOISES:
        smoothed = ((signs * sizes) @ modes * (variances / (variances + noise))) @ modes.T
        signs = np.where(smoothed < 0, -1.0, 1.0)
    candidates = np.vstack([sizes, signs * sizes])
    misfits = (candidates @ modes) ** 2 @ (1 / (variances + _NOISES[-1])) / (sizes @ sizes)
    best = int(misfits.argmin())
    return float(misfits[best]), bool(misfits[best] < _CLEARLY * misfits[0]), candidates[best]


def _polished(signed: Floats, variances: Floats, modes: Floats) -> Floats:
    """With single signs turned while that helps. Near the band, only a close fit can tell them."""
    precision, signed = (modes / (variances + _LEAST_NOISE)) @ modes.T, signed.copy()
    for _ in signed:
        gains = signed * (precision @ signed - precision.diagonal() * signed)
        if gains.max() <= 0:
            break
        signed[gains.argmax()] *= -1
    return signed
