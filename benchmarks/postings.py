"""Hourly NP6-86-CD zips, as ERCOT posts them. Every row is invented."""

import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from models.rules.calendar import HOUR, central, day_start

_HEADER = (
    "SCEDTimeStamp,RepeatedHourFlag,ConstraintID,ConstraintName,ContingencyName,ShadowPrice,"
    "MaxShadowPrice,Limit,Value,ViolatedMW,FromStation,ToStation,FromStationkV,ToStationkV,CCTStatus"
)
_ACTIVE, _LINES = 18, 400


def write_postings(folder: Path, first: date, days: int) -> int:
    """Gives the number of runs."""
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    hours = range(day_start(first), day_start(first + timedelta(days)), HOUR)
    for hour in hours:
        # The congested lines drift through the year, and a few are violated for hours.
        lines = (hour // HOUR // 40 + rng.choice(2 * _ACTIVE, _ACTIVE, replace=False)) % _LINES
        rows = []
        for run in map(central, range(hour + HOUR - 285, hour, -300)):
            for line, price in zip(lines, rng.exponential(40, _ACTIVE) * (lines % 2), strict=True):
                price, over = (3500, 4) if line % 40 == 1 else (price, 0 if price else -9)
                rows.append(
                    f"{run:%m/%d/%Y %H:%M:%S},{'NY'[run.fold]},{line},LINE_{line},LOSS_{line},"
                    f"{price:.5f},3500,300,{300 + over},{over},A{line},B{line},138,138,NONCOMP"
                )
        name = f"cdr.00012302.{hour:016}.{central(hour + HOUR + 300):%Y%m%d.%H%M%S}.SCEDBTCNP686"
        with zipfile.ZipFile(folder / f"{name}_csv.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{name}.csv", "\r\n".join([_HEADER, *rows, ""]))
    return 12 * len(hours)
