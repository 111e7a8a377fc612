"""The times that a record covers: where it ends, and where rows are missing from it."""

from __future__ import annotations

import numpy as np

from gwxr.errors import ModelError, warn
from gwxr.io.records import Holds, Missing
from gwxr.model.findings import and_others, show
from gwxr.model.timeline import Timeline

_MONTHS = 31 / 28  # how much the intervals of a regular record may differ
_FEW = 5  # equal intervals that show a record to be regular
_RUN = 10  # equal long intervals in a row that are no accident


def with_gaps(
    times: np.ndarray, timeline: Timeline, holds: Holds, missing: Missing
) -> tuple[np.ndarray, np.ndarray]:
    """Return times, and the record that each stands for: -1 where a gap counts as zero."""
    spans, end = np.diff(times), timeline.elapsed[-1]
    usual, is_regular = _interval(spans)
    alike = _alike(spans, usual)
    reach = 0.0 if holds == "linear" else spans[alike].max() if alike.any() else usual
    start = times[0] - (reach if holds == "before" else 0.0)
    stop = times[-1] + (reach if holds == "after" else 0.0)
    late, short = start > 1e-9 * end, stop < end * (1 - 1e-9)
    if (late or short) and missing is None:
        first, last = timeline.at(times[[0, -1]])
        raise ModelError(
            f"The record runs from {show(first)} to {show(last)}, which does not cover the model's "
            f"{show(timeline.labels[0])} to {show(timeline.labels[-1])}. Extend it, or pass "
            'missing="zero", or missing="hold" to keep its first and last value.'
        )
    gaps = _gaps(times, timeline, usual, is_regular, missing) if holds != "linear" else np.arange(0)
    if missing != "zero":
        return times, np.arange(times.size)
    if holds == "after":
        zeros = [[-1.0] * int(late), times[gaps] + usual, [stop] * int(short)]
    elif holds == "before":
        zeros = [[start] * int(late), times[gaps + 1] - usual, [stop + 1 + end] * int(short)]
    else:
        zeros = [[start - 1e-11 * end] * int(late), [stop + 1e-11 * end] * int(short)]
    padded = np.concatenate([times, *zeros])
    order = np.argsort(padded)
    return padded[order], np.where(order < times.size, order, -1)


def _interval(spans: np.ndarray) -> tuple[float, bool]:
    """Return the usual interval, and whether a longer one means that rows are missing."""
    if not spans.size:
        return np.inf, False
    usual, multiples = float(np.median(spans)), spans / spans.min()
    if _alike(spans, usual).sum() < max(_FEW, 0.8 * spans.size):
        # Rain on the wet days only lacks most of its rows, but all fit the shortest interval.
        if not np.allclose(multiples, multiples.round()) or (multiples < 1.5).sum() < _FEW:
            return usual, False
        usual = float(spans.min())
    # Long intervals that keep repeating are those of a logger that was set anew.
    repeats = np.isclose(spans[1:], spans[:-1]) & (spans[1:] > 1.5 * usual)
    return usual, bool(np.convolve(repeats, np.ones(_RUN)).max() < _RUN)


def _alike(spans: np.ndarray, usual: float) -> np.ndarray:
    return (spans <= usual * _MONTHS) & (spans >= usual / _MONTHS)


def _gaps(
    times: np.ndarray, timeline: Timeline, usual: float, is_regular: bool, missing: Missing
) -> np.ndarray:
    """Return the rows after which others are missing, and warn where `missing` leaves doubt."""
    spans = np.diff(times)
    long = spans > 1.5 * (usual if is_regular else spans.min(initial=np.inf))
    gaps = np.flatnonzero(long & (times[1:] > 0) & (times[:-1] < timeline.elapsed[-1]))
    if gaps.size and missing == (None if is_regular else "zero"):
        first, last = timeline.at(times[gaps[0] : gaps[0] + 2])
        remedy = (
            'Pass missing="hold" if that is right, or missing="zero".'
            if is_regular
            else 'It has no regular interval for missing="zero" to fill, so write any zeros out.'
        )
        warn(
            f"The record has no rows between {show(first)} and {show(last)}"
            f"{and_others(gaps.size, 'gaps')}, so one value holds for all of that time. {remedy}"
        )
    return gaps if is_regular else gaps[:0]
