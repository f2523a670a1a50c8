"""The cap ledger as a fold: a state and a day's facts give the next state (Attachment P 3.6).

`open_day` gives the state whose caps SCED uses, and `close_day` takes in what SCED found. Both
append what they did to `entries`.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from models.caps import decisions, net_margin
from models.caps.entries import Cap, DecisionOutcome, Entries, Reset, Selection
from models.caps.facts import DayFacts, Sources
from models.caps.generic import generic_cap
from models.caps.in_force import cap_in_force
from models.caps.irol import review_irols
from models.caps.relievers import cap_for, net_margin_cap, resources_c_and_d
from models.caps.state import Irresolvable, Ledger
from models.caps.triggers import ConstraintDay
from models.market import Constraint, Element
from models.rules.calendar import ONE_DAY, day_end, day_start, days_between
from models.rules.values import Rules

Records = dict[Constraint, Irresolvable]


def open_day(ledger: Ledger, day: date, sources: Sources, entries: Entries) -> Ledger:
    """Pass through any days with no facts, so that a year end or a notice in a gap still acts."""
    first = ledger.closed_day + ONE_DAY if ledger.closed_day else sources.first_day(day)
    for skipped in days_between(first, day - ONE_DAY):
        # A gap keeps its events, but has no daily rows.
        events = replace(entries, net_margins=[], shadow_price_caps=[])
        ledger = _begin(ledger, skipped, sources, events, is_in_gap=True)
        ledger = close_day(ledger, skipped, None, sources, events)
    return _begin(ledger, day, sources, entries, is_in_gap=False)


def close_day(
    ledger: Ledger, day: date, facts: DayFacts | None, sources: Sources, entries: Entries
) -> Ledger:
    """`facts` is None for a day that was not solved. New caps hold from the next day."""
    rules = sources.rulebook.on(day)
    days = _constraint_days(ledger, day, facts or DayFacts(), rules)
    records = {record.constraint: record for record in ledger.irresolvables}
    for today in days:
        if today.outcomes and today.constraint in records:
            records[today.constraint] = replace(records[today.constraint], element=today.element)
    ledger = replace(ledger, irresolvables=tuple(records.values()))
    _record_caps(ledger, day, days, rules, entries)
    closed = _remember(ledger, day, days, facts is not None, rules)

    for today in days:
        entries.constraint_hours.append(today.hours())
        can_trigger = today.constraint not in records and not ledger.is_exempt(
            today.constraint, day
        )
        if can_trigger and (trigger := today.trigger()):
            entries.irresolvable_triggers.append(trigger)
            records[today.constraint] = _select(
                today.constraint,
                today.element,
                day,
                trigger.trigger_time,
                None,
                ledger,
                sources,
                entries,
            )
    for constraint, record in records.items():
        records[constraint] = _add_net_margin(record, day, facts or DayFacts(), sources, entries)
    _decide(records, day, "RESOLVABLE_NOTICE", sources, entries)
    if (day + ONE_DAY).year > day.year:
        records = _end_year(records, ledger, day, closed.last_solved_day, sources, entries)
    kept = (record for _, record in sorted(records.items()) if record.last_day != day)
    return replace(closed, irresolvables=tuple(kept))


def is_short_of_history(ledger: Ledger, rules: Rules) -> bool:
    """Whether a trigger or a net margin could have been missed for want of earlier days."""
    return len(ledger.solved_days) < _window(rules) or bool(ledger.missing_days)


def _window(rules: Rules) -> int:
    return max(rules.trigger_a_days, rules.trigger_b_days)


def _begin(
    ledger: Ledger, day: date, sources: Sources, entries: Entries, *, is_in_gap: bool
) -> Ledger:
    ledger = replace(ledger, irols=review_irols(ledger.irols, day, is_in_gap, sources, entries))
    records = {record.constraint: record for record in ledger.irresolvables}
    for opening in sources.openings:
        if opening.day == day:
            records[opening.constraint] = decisions.opened(opening, sources)
            entries.resource_selections.append(
                _selection(records[opening.constraint], day, "opening")
            )
    _decide(records, day, "REEVALUATION", sources, entries)
    kept = (record for c, record in sorted(records.items()) if not ledger.is_exempt(c, day))
    return replace(ledger, irresolvables=tuple(kept))


def _decide(records: Records, day: date, kind: str, sources: Sources, entries: Entries) -> None:
    for decision in sources.decisions:
        if (decision.day, decision.decision) != (day, kind):
            continue
        record = records.get(decision.constraint)
        if record is None or (kind == "RESOLVABLE_NOTICE" and record.last_day is not None):
            outcome = DecisionOutcome(day, decision.constraint, kind, is_applied=False)
        elif kind == "REEVALUATION":
            records[decision.constraint], outcome = decisions.reevaluated(record, decision)
        else:
            rules = sources.rulebook.on(day)
            records[decision.constraint], outcome = decisions.noticed(record, decision, rules)
        entries.cap_decision_outcomes.append(outcome)


def _constraint_days(
    ledger: Ledger, day: date, facts: DayFacts, rules: Rules
) -> list[ConstraintDay]:
    earlier = defaultdict(list)
    for violated in ledger.violations:
        earlier[violated.constraint].append(violated)
    return [
        ConstraintDay(
            c, day, facts.outcomes.get(c, ()), facts.overrides.get(c, ()), earlier[c], rules
        )
        for c in sorted({*facts.outcomes, *facts.overrides})
    ]


def _record_caps(
    ledger: Ledger, day: date, days: list[ConstraintDay], rules: Rules, entries: Entries
) -> None:
    exempt = (irol.constraint for irol in ledger.irols if ledger.is_exempt(irol.constraint, day))
    listed = dict.fromkeys(exempt, (Element(None, None, None), False))
    listed |= {record.constraint: (record.element, False) for record in ledger.irresolvables}
    published = {}
    for today in days:
        if runs := [run for run in today.outcomes if run.run_time >= day_start(day)]:
            listed[today.constraint] = (today.element, all(run.is_competitive for run in runs))
            published[today.constraint] = runs[-1].published_cap
    for constraint in sorted(listed):
        cap = cap_in_force(ledger, day, rules, constraint, *listed[constraint])
        entries.shadow_price_caps.append(replace(cap, published_cap=published.get(constraint)))


def _remember(
    ledger: Ledger, day: date, days: list[ConstraintDay], is_solved: bool, rules: Rules
) -> Ledger:
    first = day - (_window(rules) - 1) * ONE_DAY
    violations = (*ledger.violations, *(today.remembered() for today in days))
    violations = tuple(v for v in violations if not ledger.is_exempt(v.constraint, day))
    solved = (*ledger.solved_days, *[day] * is_solved)
    missing = (*ledger.missing_days, *[day] * (not is_solved))
    return replace(
        ledger,
        closed_day=day,
        last_solved_day=day if is_solved else ledger.last_solved_day,
        solved_days=tuple(d for d in solved if d >= first),
        missing_days=tuple(d for d in missing if d >= first or d.year == day.year),
        violations=tuple(v for v in violations if v.seconds and v.day >= first),
    )


def _select(
    constraint: Constraint,
    element: Element,
    day: date,
    instant: int,
    earlier: Irresolvable | None,
    ledger: Ledger,
    sources: Sources,
    entries: Entries,
) -> Irresolvable:
    """Choose Resources C and D and set the cap: at a trigger, or for `earlier` at a year end."""
    rules = sources.rulebook.on(day + ONE_DAY if earlier else day)
    candidates = sources.relievers(constraint, instant)
    resource_c, resource_d = resources_c_and_d(candidates or (), rules)
    generic = generic_cap(constraint, element, rules, bool(ledger.irol_terms(constraint, day)))
    cap, arithmetic = cap_for(candidates, generic, rules, sources.allows_unknowns)
    occasion = f"Reset at the end of {day.year}" if earlier else f"Irresolvable since {day}"
    record = Irresolvable(
        constraint,
        element,
        earlier.trigger_day if earlier else day,
        resource_c,
        resource_d,
        cap,
        basis="irresolvable",
        arithmetic=f"{occasion}: {arithmetic}",
        cap_set_on=day,
        last_day=earlier.last_day if earlier else None,
        are_relievers_known=candidates is not None,
    )
    entries.resource_selections.append(
        _selection(record, day, "year_end" if earlier else "trigger")
    )
    return record


def _selection(record: Irresolvable, day: date, occasion: str) -> Selection:
    c, d = record.resource_c, record.resource_d
    return Selection(
        day,
        record.constraint,
        occasion,
        resource_c=c.resource if c else None,
        resource_c_shift_factor=c.shift_factor if c else None,
        resource_c_offer_cap=c.highest_offer_cap if c else None,
        resource_d=d.resource if d else None,
        resource_d_shift_factor=d.shift_factor if d else None,
        resource_d_settlement_point=d.settlement_point if d else None,
        reason=net_margin.why_no_resource_d(record),
    )


def _add_net_margin(
    record: Irresolvable, day: date, facts: DayFacts, sources: Sources, entries: Entries
) -> Irresolvable:
    updated, row = net_margin.add_day(record, day, facts, sources)
    entries.net_margins.append(row)
    if record.has_passed_net_margin or not updated.has_passed_net_margin:
        return updated
    entries.follow_up_deadlines.extend(net_margin.follow_ups(record.constraint, day, sources))
    rules = sources.rulebook.on(day)
    cap, arithmetic = net_margin_cap(record.resource_c, rules, sources.fuel_prices.on(day))
    passed = (
        f"Net margin {updated.net_margin:,.2f} passed {rules.net_margin_threshold:,.0f} on {day}"
    )
    return replace(
        updated, cap=cap, basis="net_margin", arithmetic=f"{passed}: {arithmetic}", cap_set_on=day
    )


def _end_year(
    records: Records,
    opened: Ledger,
    day: date,
    last_solved_day: date | None,
    sources: Sources,
    entries: Entries,
) -> Records:
    new_year = day + ONE_DAY
    # A refused day's shift factors are not to be trusted.
    instant = day_end(last_solved_day or day) - 1
    carried = {
        constraint: _select(
            constraint, record.element, day, instant, record, opened, sources, entries
        )
        for constraint, record in sorted(records.items())
        if record.last_day != day
    }
    reset = replace(opened, irresolvables=tuple(carried.values()))
    for constraint, record in sorted(records.items()):
        old, new = (
            _cap_of(record, *state, sources) for state in ((opened, day), (reset, new_year))
        )
        explanation = new.explanation if new else ""
        if constraint not in carried:
            explanation = f"Deemed resolvable. {explanation}".strip()
        old_cap, new_cap = (cap.shadow_price_cap if cap else None for cap in (old, new))
        entries.cap_resets.append(Reset(day, constraint, old_cap, new_cap, new_year, explanation))
    return carried


def _cap_of(record: Irresolvable, ledger: Ledger, day: date, sources: Sources) -> Cap | None:
    """None for a constraint with no special cap that was only ever overridden: it has no voltage."""
    rules, constraint = sources.rulebook.on(day), record.constraint
    is_special = any(other.constraint == constraint for other in ledger.irresolvables)
    if not is_special and generic_cap(constraint, record.element, rules) is None:
        return None
    return cap_in_force(ledger, day, rules, constraint, record.element, is_competitive=False)
