"""Rows that hold until they are given again: which are in force at each run."""

import numpy as np
import pandas as pd

from assets.warehouse.rows import as_instants
from models.arrays import Ints

_ALWAYS = np.iinfo(np.int64).min
_NEVER = np.iinfo(np.int64).max


class Versions:
    """Rows grouped into versions, each of one subject and one effective time.

    Version -1 is none. Per-version arrays end with an extra entry for it.
    """

    def __init__(self, rows: pd.DataFrame, subject: Ints, subjects: int) -> None:
        known = np.flatnonzero(subject >= 0)
        starts = as_instants(rows["effective_time"], _ALWAYS)
        self.order = known[np.lexsort((subject[known], starts[known]))]
        subject, starts = subject[self.order], starts[self.order]
        is_first = np.ones(len(subject), dtype=bool)
        is_first[1:] = (subject[1:] != subject[:-1]) | (starts[1:] != starts[:-1])
        self.first_row = np.append(np.flatnonzero(is_first), len(subject))
        self._subject, self._start, self._subjects = subject[is_first], starts[is_first], subjects
        ends = (
            as_instants(rows["end_time"], _NEVER)
            if "end_time" in rows
            else np.full(len(rows), _NEVER)
        )
        self._end = np.append(ends[self.order][is_first], _NEVER)

    def in_force(self, times: Ints) -> tuple[Ints, Ints]:
        """Time by subject: the timed version in force, and the one with no effective time."""
        number = np.arange(len(self._start))
        found = []
        for chosen in (self._start != _ALWAYS, self._start == _ALWAYS):
            latest = np.full((len(times) + 1, self._subjects), -1)
            place = np.searchsorted(times, self._start[chosen]), self._subject[chosen]
            np.maximum.at(latest, place, number[chosen])
            latest = np.maximum.accumulate(latest[:-1], axis=0)
            found.append(np.where(self._end[latest] > times[:, None], latest, -1))
        return found[0], found[1]
