"""Values that were measured at the same point."""

import numpy as np

from cwo_ask_tell._basics.types import Floats, Indices


def site_means(values: Floats, sites: Indices) -> Floats:
    """For each value, the mean of those at its site."""
    _, first, which = np.unique(sites, return_index=True, return_inverse=True)
    # From each site's first value, so that equal values keep every bit.
    offsets = np.bincount(which, values - values[first][which]) / np.bincount(which)
    means: Floats = (values[first] + offsets)[which]
    return means
