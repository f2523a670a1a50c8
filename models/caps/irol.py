"""The cap of an Interconnection Reliability Operating Limit (Attachment P 3.7)."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from dateutil.relativedelta import relativedelta

from models.caps.entries import Entries, IrolReview
from models.caps.facts import Exporter, IrolDecision, Sources
from models.caps.state import Irol, IrolTerms
from models.errors import MissingFuelPrice
from models.rules.calendar import ONE_DAY, day_start
from models.rules.values import Rules
from models.sced.penalties import power_balance_penalties


class _Lacking(Exception):
    """What must be supplied before Resource H can be chosen."""


def resource_h(
    candidates: Iterable[Exporter], bias_mw: float, rules: Rules
) -> tuple[Exporter | None, float]:
    """From the highest shift factor down, where the MW reach the bias, or else the last. Ties go by name."""
    strong = (c for c in candidates if c.shift_factor >= rules.irol_shift_factor_threshold)
    chosen, summed_mw = None, 0.0
    for chosen in sorted(strong, key=lambda c: (-c.shift_factor, c.resource)):
        if chosen.range_mw is None:
            raise _Lacking(f"the seasonal HSL and LSL of {chosen.resource}")
        summed_mw = round(summed_mw + chosen.range_mw, 6)
        if summed_mw >= bias_mw:
            break
    return chosen, summed_mw


def review_irols(
    irols: Iterable[Irol], day: date, is_in_gap: bool, sources: Sources, entries: Entries
) -> tuple[Irol, ...]:
    """The IROLs after the day's decisions, and after any review that falls due."""
    records, rules = {irol.constraint: irol for irol in irols}, sources.rulebook.on(day)
    for decision in (decision for decision in sources.irol_decisions if decision.day == day):
        if rules.are_irol_caps_in_force:
            irol = records.get(decision.constraint, Irol(decision.constraint))
            records[decision.constraint] = _decided(irol, decision, sources, entries)
        else:
            why = "IROLs had no cap of their own on this day"
            entries.irol_reviews.append(
                IrolReview(day, decision.constraint, "decision", decision.method, why)
            )
    for constraint, irol in records.items():
        latest = irol.terms[-1]
        if latest.bias_mw is None or latest.set_on == day:
            continue
        if day >= _next_review(latest, rules):
            effective = max(day + rules.irol_notice_days * ONE_DAY, latest.effective_day)
            terms = replace(latest, effective_day=effective, set_on=day)
            records[constraint] = _recorded(
                irol, *_method_b(irol, terms, "yearly", day, sources), entries
            )
        elif latest.lacks and not is_in_gap:
            terms, row = _method_b(irol, latest, "completion", day, sources)
            records[constraint] = irol if terms.lacks else _recorded(irol, terms, row, entries)
    kept = (_without_past(irol, day) for _, irol in sorted(records.items()))
    return tuple(irol for irol in kept if irol.terms_on(day) or irol.terms[-1].effective_day > day)


def _decided(irol: Irol, decision: IrolDecision, sources: Sources, entries: Entries) -> Irol:
    """An IROL starts on method A at once. Any change to its cap waits for the notice."""
    day, method = decision.day, decision.method
    notice = sources.rulebook.on(day).irol_notice_days * ONE_DAY
    is_at_once = not irol.terms and method != "B"
    if not irol.terms and method == "B":
        irol = replace(irol, terms=(IrolTerms("A", day, day),))
    effective = max(day if is_at_once else day + notice, decision.effective_day or day)
    terms = IrolTerms(method, effective, day)
    if method == "B" and decision.shadow_price_cap is None:
        terms = replace(terms, bias_mw=abs(decision.frequency_bias_mw or 0))
        return _recorded(irol, *_method_b(irol, terms, "decision", day, sources), entries)
    cap, explanation = {
        "A": (
            sources.rulebook.on(effective).base_case_cap,
            "The generic cap of a base-case constraint",
        ),
        "B": (decision.shadow_price_cap, f"Given in the notice of {day}"),
        "NONE": (None, "It is no longer an IROL"),
    }[method]
    row = IrolReview(day, irol.constraint, "decision", method, explanation, effective, cap)
    return _recorded(irol, replace(terms, cap=cap, arithmetic=explanation), row, entries)


def _method_b(
    irol: Irol, terms: IrolTerms, occasion: str, day: date, sources: Sources
) -> tuple[IrolTerms, IrolReview]:
    """(power balance penalty - Mitigated Offer Floor of H) / shift factor of H."""
    assert terms.bias_mw is not None
    rules, chosen, summed_mw = sources.rulebook.on(terms.effective_day), None, None
    try:
        candidates = sources.exporters(irol.constraint, day_start(day))
        if candidates is None:
            raise _Lacking("shift factors and a list of resources")
        chosen, summed_mw = resource_h(candidates, terms.bias_mw, rules)
        cap, arithmetic = _cap(chosen, rules, sources.fuel_prices.on(day))
        terms = replace(terms, cap=cap, arithmetic=f"Reviewed on {day}: {arithmetic}", lacks=None)
    except (_Lacking, MissingFuelPrice) as need:
        lacks = f"a fuel price for {need}" if isinstance(need, MissingFuelPrice) else str(need)
        outcome = "Unknown" if terms.cap is None else "Unchanged"
        terms = replace(
            terms, arithmetic=f"{outcome}, as the review of {day} needs {lacks}", lacks=lacks
        )
    return terms, IrolReview(
        day,
        irol.constraint,
        occasion,
        "B",
        terms.arithmetic,
        terms.effective_day,
        terms.cap,
        resource_h=chosen.resource if chosen else None,
        resource_h_shift_factor=chosen.shift_factor if chosen else None,
        resource_h_offer_floor=chosen.offer_floor if chosen else None,
        frequency_bias_mw=terms.bias_mw,
        summed_mw=summed_mw,
        next_review_date=_next_review(terms, rules),
    )


def _cap(chosen: Exporter | None, rules: Rules, fuel_price: float | None) -> tuple[float, str]:
    if chosen is None:
        least = rules.irol_shift_factor_threshold
        return rules.base_case_cap, f"as in method A, since no shift factor is {least:g} or more"
    if chosen.offer_floor is None:
        raise MissingFuelPrice(f"the Mitigated Offer Floor of {chosen.resource}")
    penalty = float(power_balance_penalties(rules, rules.offer_cap(fuel_price)).shortfall_price[-1])
    cap = (penalty - chosen.offer_floor) / chosen.shift_factor
    working = f"({penalty:,.2f} - {chosen.offer_floor:,.2f}) / {chosen.shift_factor:g} = {cap:,.2f}"
    return cap, f"Resource H is {chosen.resource}, and {working}"


def _next_review(terms: IrolTerms, rules: Rules) -> date:
    return terms.set_on + relativedelta(months=rules.irol_review_months)


def _recorded(irol: Irol, terms: IrolTerms, row: IrolReview, entries: Entries) -> Irol:
    """New terms take the place of any that would have started with or after them."""
    entries.irol_reviews.append(row)
    earlier = (other for other in irol.terms if other.effective_day < terms.effective_day)
    return replace(irol, terms=(*earlier, terms))


def _without_past(irol: Irol, day: date) -> Irol:
    started = sum(terms.effective_day <= day for terms in irol.terms)
    return replace(irol, terms=irol.terms[max(started - 1, 0) :])
