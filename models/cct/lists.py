"""The list from which SCED took its Competitive Constraints before NPRR520 (Protocols 3.19)."""

from collections.abc import Mapping, Set
from enum import StrEnum

from models.market import Constraint

LISTED, NOT_LISTED = "listed", "not_listed"


class PeakTest(StrEnum):
    LONG_TERM = "LONG_TERM"
    MONTHLY = "MONTHLY"
    DAILY = "DAILY"


def daily_list(
    long_term: Set[Constraint],
    failed_monthly: Set[Constraint],
    failed_daily: Set[Constraint],
    decisions: Mapping[str, Set[Constraint]],
) -> dict[Constraint, str]:
    """Each listed constraint, with `listed` or why it is not competitive on the day.

    With no list approved by TAC, the Long-Term CCT's stands in.
    """
    excused = decisions["APPROVED_FOR_MONTH"]
    removals = {
        "suspended": decisions["SUSPENDED"],
        "monthly_test": failed_monthly - excused,
        "daily_test": failed_daily,
    }
    return {
        constraint: next((why for why, off in removals.items() if constraint in off), LISTED)
        for constraint in {*(decisions["APPROVED"] or long_term), *excused}
    }
