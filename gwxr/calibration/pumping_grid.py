"""The rings, the sublayers and the time steps of a pumping test."""

from __future__ import annotations

import itertools

import numpy as np

from gwxr.errors import ModelError

RING_GROWTH = 1.15
FIRST_RING = 2e-3  # of the well's radius, so that its head is that of the well's face
# Each step is from half this share of the time since the last change to all of it. Implicit steps
# lag by a quarter of their share, and a fit takes that for as much less storage.
STEP_SHARE = 1 / 20
THINNEST = 1 / 40  # the sublayers at the end of a screen, as a share of its length
AT_FACES = 1 / 16  # those where a split layer gives its water, as a share of the thickest
SUBLAYER_GROWTH = 1.35


def step_ends(starts: np.ndarray, duration: float, earliest: float) -> np.ndarray:
    """Steps come in runs of equal length, which share one matrix, and double from run to run."""
    if earliest < 1e-9 * duration:
        raise ModelError("'earliest' is less than a billionth of 'duration'. Raise it.")
    times, run = [np.zeros(1)], round(1 / STEP_SHARE)
    for start, end in itertools.pairwise([*starts, duration]):
        doublings = max(0, int(np.ceil(np.log2((end - start) / (2 * earliest)))))
        marks = start + (end - start) * 0.5 ** np.arange(doublings, -1, -1)
        marks[-1] = end
        times.append(np.linspace(start, marks[0], 3 * run + 1)[1:])
        times += [np.linspace(*pair, run + 1)[1:] for pair in itertools.pairwise(marks)]
    return np.concatenate(times)


def sublayer_labels(stratum: np.ndarray) -> np.ndarray:
    """No sublayer has a plain number, which would be mistaken for that of a given layer."""
    if (counts := np.bincount(stratum)).max() == 1:
        return stratum + 1
    parts = np.arange(stratum.size) - np.searchsorted(stratum, stratum) + 1
    pairs = zip(stratum, parts, strict=True)
    return np.array([f"{own + 1}" + f"_{part}" * int(counts[own] > 1) for own, part in pairs])


def ring_edges(radius: float, reach: float) -> np.ndarray:
    """Return the edges of the well and of the rings around it, out to `reach`."""
    edges, width = [0.0, radius], FIRST_RING * radius
    while edges[-1] < min(max(reach, 1e3 * radius), 1e12 * radius):
        edges.append(edges[-1] + width)
        width = min(1.5 * width, (RING_GROWTH - 1) * edges[-1])
    return np.array(edges)


def sublayer_edges(
    levels: np.ndarray,
    screen: tuple[float, float],
    counts: np.ndarray,
    faces: np.ndarray,
    table: float | None,
) -> np.ndarray:
    """The elevations between sublayers, which grow away from where the head bends most sharply.

    That is at the ends of the screen, at the `faces` that leak, and at the water `table`.
    """
    cuts = [levels[:1]]
    for (upper, lower), count in zip(itertools.pairwise(levels), counts, strict=True):
        slack, thickest = 1e-9 * (upper - lower), (upper - lower) / count
        ends = [end for end in screen if lower + slack < end < upper - slack]
        finest = dict.fromkeys(ends, THINNEST * min(screen[0] - screen[1], upper - lower))
        if count > 1:
            finest |= {face: AT_FACES * thickest for face in (upper, lower) if face in faces}
        if table is not None and upper == levels[0] and (ends or count > 1):
            finest[table] = min(AT_FACES * thickest, THINNEST * (upper - lower) / 4)
        for first, last in itertools.pairwise([upper, *ends, lower]):
            z = np.linspace(first, last, 2001)
            wanted = np.full(z.size, thickest)
            for level, size in finest.items():
                wanted = np.minimum(wanted, size + np.log(SUBLAYER_GROWTH) * np.abs(z - level))
            number = np.append(0, np.cumsum(-np.diff(z) * 2 / (wanted[1:] + wanted[:-1])))
            marks = np.linspace(0, number[-1], max(1, int(np.ceil(number[-1] - 1e-6))) + 1)
            cuts.append(np.interp(marks[1:], number, z))
    return np.concatenate(cuts)
