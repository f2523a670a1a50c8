"""Operating Days and Business Days (Protocols 2.1).

Instants are whole seconds since 1970 UTC, so that arithmetic is safe across clock changes.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from dateutil.relativedelta import MO, TH, relativedelta

CENTRAL = ZoneInfo("America/Chicago")
ZONAL_START, NODAL_START = date(2001, 7, 31), date(2010, 12, 1)
ONE_DAY = timedelta(days=1)
HOUR = 3600
SETTLEMENT_INTERVAL = 900

# For a day, the days of its December that are holidays.
Christmas = Callable[[date], Collection[int]]


def day_start(day: date) -> int:
    return int(datetime.combine(day, time(), CENTRAL).timestamp())


def day_end(day: date) -> int:
    return day_start(day + ONE_DAY)


def central(instant: int) -> datetime:
    return datetime.fromtimestamp(instant, CENTRAL)


def days_between(first: date, last: date) -> Iterator[date]:
    """Both ends included."""
    return (first + offset * ONE_DAY for offset in range((last - first).days + 1))


def spans_of(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken stretch."""
    spans: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if spans and spans[-1][1] + ONE_DAY == day:
            spans[-1] = spans[-1][0], day
        else:
            spans.append((day, day))
    return spans


def month_end(day: date) -> date:
    return day + relativedelta(day=31)


def is_business_day(day: date, christmas: Collection[int]) -> bool:
    year = day.year
    thanksgiving = date(year, 11, 1) + relativedelta(weekday=TH(4))
    holidays = {
        date(year, 1, 1),
        date(year, 1, 1) + relativedelta(weekday=MO(3)),
        date(year, 5, 31) + relativedelta(weekday=MO(-1)),
        date(year, 7, 4),
        date(year, 9, 1) + relativedelta(weekday=MO(1)),
        thanksgiving,
        thanksgiving + ONE_DAY,
        *(date(year, 12, holiday) for holiday in christmas),
    }
    return day.weekday() < 5 and day not in holidays


def add_business_days(day: date, count: int, christmas: Christmas) -> date:
    """The `count`th Business Day after `day`, or before it when negative."""
    for _ in range(abs(count)):
        day += ONE_DAY if count > 0 else -ONE_DAY
        while not is_business_day(day, christmas(day)):
            day += ONE_DAY if count > 0 else -ONE_DAY
    return day
