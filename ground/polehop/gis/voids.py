"""What the ground around a gap in an elevation model says about the ground within it."""

import numpy as np
from scipy import ndimage

EDGE_M = 60.0  # any gap takes the height of the highest ground this near
DEEPEST_M = 500.0  # from its rim, of a void that is filled
SHORE_M = 300.0  # water has low ground within this distance along its shore
LOW_M = 30.0  # above the water


def filled(ground: np.ndarray, outside: np.ndarray, water: np.ndarray, cell_m: float) -> np.ndarray:
    """The ground with an estimate for each NaN that allows one.

    `outside` marks what no tile covers. `water` is the level that a gap is said to have, or NaN: it is
    believed only off a low shore, so that no gap in the hills becomes sea.
    """
    gap = np.isnan(ground)
    if gap.all() or not gap.any():
        return ground
    cells, nearest = ndimage.distance_transform_edt(gap, return_indices=True)
    depth_m, nearest = cells * cell_m, tuple(nearest)
    shore = ndimage.minimum_filter(np.where(gap, np.inf, ground), _across(SHORE_M, cell_m))[nearest]
    result = np.where(gap & (shore <= water + LOW_M), water, ground)

    beside = ndimage.maximum_filter(np.where(gap, -np.inf, ground), _across(EDGE_M, cell_m))
    result = np.where(np.isnan(result) & ~outside & np.isfinite(beside), beside, result)

    labels, _ = ndimage.label(gap)
    open_ended = outside.copy()
    open_ended[[0, -1]] = open_ended[:, [0, -1]] = True
    void = gap & ~np.isin(labels, labels[open_ended]) & (depth_m <= max(DEEPEST_M, cell_m))
    void &= ~(shore <= water + LOW_M)
    result[void] = _from_rim(ground, cells, void)
    return np.asarray(result)


def _across(radius_m: float, cell_m: float) -> int:
    return 2 * max(round(radius_m / cell_m), 1) + 1


def _from_rim(ground: np.ndarray, depth: np.ndarray, void: np.ndarray) -> np.ndarray:
    """The highest ground about as far away as the rim is. Radar loses summits too, so it errs upwards."""
    known = np.where(np.isnan(ground), -np.inf, ground)
    reach = 2 ** np.ceil(np.log2(depth[void] + 1)).astype(int)
    heights = np.empty(len(reach))
    for cells in np.unique(reach):
        heights[reach == cells] = ndimage.maximum_filter(known, 2 * cells + 1)[void][reach == cells]
    return heights
