"""Points as vectors whose distances mean something to the model."""

import functools
import math

import numpy as np

from cwo_ask_tell._basics.types import Floats, Indices
from cwo_ask_tell._families.correlated import CorrelatedGaussian
from cwo_ask_tell._space.encoding import Encoding

# Categories and edges beyond this many share their features. A prime spreads the edges evenly.
_MOST_INDICATORS = 61


def features(frame: CorrelatedGaussian, rows: Floats) -> Floats:
    """Numbers as the frame whitens them; then categories, and the edges or places of items."""
    encoding = frame.encoding
    parts = [frame.whiten(encoding.coordinates(rows) - frame.mean) * white_unit(encoding)]
    if encoding.categoricals:
        parts.append(_indicators(encoding, rows))
    for columns, permutation in zip(encoding.orders, encoding.permutations.values(), strict=True):
        orders, length = np.nan_to_num(rows[:, columns]).astype(np.intp), permutation.length
        if permutation.cyclic:
            width = _edge_features(length)
            edges = (orders * length + np.roll(orders, -1, axis=1)) % width
            edges += width * np.arange(len(rows))[:, None]
            counts = np.bincount(edges.ravel(), minlength=width * len(rows))
            parts.append((counts.reshape(-1, width) - length / width) / (2 * math.sqrt(length)))
        else:
            parts.append((orders.argsort(axis=1) / length - 0.5) * (1.5 / math.sqrt(length)))
    return np.hstack(parts) if len(parts) > 1 else parts[0]


def white_unit(encoding: Encoding) -> float:
    """The scale at which a typical sample lies 1/2 from the frame's mean."""
    return 0.5 / math.sqrt(max(1, len(encoding.box)))


def groups(encoding: Encoding, each_axis: bool) -> Indices:
    """Numbers the features that share a length scale: those of a dimension, or all the box."""
    count = len(encoding.box)
    widths = [*([1] * count if each_axis else [count] * (count > 0)), *_widths(encoding)]
    return np.repeat(np.arange(len(widths)), widths)


def _indicators(encoding: Encoding, rows: Floats) -> Floats:
    table, sizes, owners = _codes(tuple(d._size for d in encoding.categoricals.values()))
    values = rows[:, list(encoding.categoricals)]
    places = np.where(np.isnan(values), sizes, values % sizes).astype(np.intp)
    indicators: Floats = table[places[:, owners], np.arange(len(owners))]
    return indicators


def _code(size: int) -> Floats:
    """A row of features for each value, and one for none. Two values need but one feature."""
    size = min(size, _MOST_INDICATORS)
    return (np.array([[-1], [1], [0]]) / math.sqrt(2) if size == 2 else np.eye(size + 1, size)) / 4


@functools.lru_cache(maxsize=16)
def _codes(sizes: tuple[int, ...]) -> tuple[Floats, Indices, Indices]:
    """The codes side by side, the number of values in each, and each feature's dimension."""
    codes = list(map(_code, sizes))
    table = np.hstack([np.pad(c, [(0, _MOST_INDICATORS + 1 - len(c)), (0, 0)]) for c in codes])
    heights, widths = np.transpose([code.shape for code in codes])
    return table, heights - 1, np.repeat(np.arange(len(codes)), widths)


def _widths(encoding: Encoding) -> list[int]:
    categories = [len(_code(d._size).T) for d in encoding.categoricals.values()]
    orders = encoding.permutations.values()
    return categories + [_edge_features(d.length) if d.cyclic else d.length for d in orders]


def _edge_features(length: int) -> int:
    return min(length**2, _MOST_INDICATORS)
