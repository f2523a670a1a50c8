"""How far each constraint is from its next change of cap."""

from dataclasses import dataclass
from datetime import date

from models.caps.facts import Sources
from models.caps.generic import generic_cap
from models.caps.in_force import cap_in_force
from models.caps.relievers import cap_for, net_margin_cap
from models.caps.state import Irresolvable, Ledger, ViolatedDay
from models.errors import MissingFuelPrice
from models.market import Constraint
from models.rules.calendar import HOUR, ONE_DAY, day_end


@dataclass(frozen=True)
class NearTrigger:
    constraint: Constraint
    window_hours: float
    hours_left: float  # until trigger B
    consecutive_days: int
    days_left: int  # until trigger A
    nearness: float  # the greater share of the way to either
    cap: float | None
    next_cap: float | None  # None if unknown


@dataclass(frozen=True)
class NearNetMargin:
    record: Irresolvable
    cap: float | None
    dollars_left: float | None  # at most this, if the margin is known only in part
    next_cap: float | None


def near_triggers(
    ledger: Ledger, day: date, is_day_over: bool, sources: Sources
) -> list[NearTrigger]:
    """Constraints with violations in the window that are not yet irresolvable, nearest first."""
    irresolvable = {record.constraint for record in ledger.irresolvables}
    violated: dict[Constraint, list[ViolatedDay]] = {}
    for violation in ledger.violations:
        if violation.constraint not in irresolvable:
            violated.setdefault(violation.constraint, []).append(violation)
    near = (_near_trigger(ledger, days, day, is_day_over, sources) for days in violated.values())
    return sorted(near, key=lambda outlook: (-outlook.nearness, outlook.constraint))


def _near_trigger(
    ledger: Ledger, violations: list[ViolatedDay], day: date, is_day_over: bool, sources: Sources
) -> NearTrigger:
    rules, constraint, element = (
        sources.rulebook.on(day),
        violations[-1].constraint,
        violations[-1].element,
    )
    hours = sum(v.seconds for v in violations if (day - v.day).days < rules.trigger_b_days) / HOUR
    long_days = {v.day for v in violations if v.longest_seconds > rules.trigger_a_hours * HOUR}
    # A day still under way has not yet broken the streak.
    last = day if is_day_over or day in long_days else day - ONE_DAY
    streak = 0
    while last - streak * ONE_DAY in long_days:
        streak += 1
    generic = generic_cap(constraint, element, rules, bool(ledger.irol_terms(constraint, day)))
    cap = None
    if generic is not None:
        cap = cap_in_force(ledger, day, rules, constraint, element, False).shadow_price_cap
    next_cap = cap_for(sources.relievers(constraint, day_end(day) - 1), generic, rules, True)[0]
    return NearTrigger(
        constraint,
        hours,
        hours_left=max(rules.trigger_b_hours - hours, 0),
        consecutive_days=streak,
        days_left=max(rules.trigger_a_days - streak, 0),
        nearness=max(hours / max(rules.trigger_b_hours, 1e-9), streak / rules.trigger_a_days),
        cap=cap,
        next_cap=next_cap if next_cap is None or cap is None else min(cap, next_cap),
    )


def near_net_margins(ledger: Ledger, day: date, sources: Sources) -> list[NearNetMargin]:
    """Irresolvable constraints, with the caps that hold from the next day, nearest first."""
    rules, near = sources.rulebook.on(day), []
    for record in ledger.irresolvables:
        cap = cap_in_force(
            ledger, day, rules, record.constraint, record.element, False
        ).shadow_price_cap
        if record.has_passed_net_margin or (record.are_relievers_known and not record.resource_d):
            near.append(NearNetMargin(record, cap, None, None))
            continue
        try:
            next_cap: float | None = net_margin_cap(
                record.resource_c, rules, sources.fuel_prices.on(day)
            )[0]
        except MissingFuelPrice:
            next_cap = None
        near.append(
            NearNetMargin(record, cap, rules.net_margin_threshold - record.net_margin, next_cap)
        )
    return sorted(near, key=lambda o: (o.dollars_left is None, o.dollars_left, o.record.constraint))
