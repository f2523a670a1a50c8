"""The cap that SCED uses for a constraint, and why (Attachment P 3.5, 3.6.2 and 3.7)."""

from datetime import date

from models.caps.entries import Cap
from models.caps.generic import generic_cap
from models.caps.state import Irresolvable, Ledger
from models.market import BASE_CASE, Constraint, Element
from models.rules.values import Rules


def cap_in_force(
    ledger: Ledger,
    day: date,
    rules: Rules,
    constraint: Constraint,
    element: Element,
    is_competitive: bool,
) -> Cap:
    """The lowest of the generic cap, the constraint's own special cap and its siblings'."""
    irol = ledger.irol_terms(constraint, day)
    generic = generic_cap(constraint, element, rules, irol is not None)
    if irol and irol.method == "B":
        return Cap(
            day, constraint, irol.cap, "irol_method_b", irol.arithmetic, generic, irol.set_on
        )
    takes_siblings = {"none": False, "non-competitive": not is_competitive, "all": True}
    special = [
        record
        for record in ledger.irresolvables
        if record.constraint == constraint
        or (takes_siblings[rules.sibling_scope] and _is_sibling(record, constraint, element))
    ]
    if not special:
        if irol:
            explanation = "An IROL has the generic cap of a base-case constraint"
            return Cap(day, constraint, generic, "irol_method_a", explanation, generic)
        if generic is None:
            raise ValueError(f"{constraint} has no voltage")
        is_base_case = constraint.contingency_name == BASE_CASE
        kind = "a base-case constraint" if is_base_case else f"a contingency at {element.kv:g} kV"
        return Cap(day, constraint, generic, "generic", f"Generic cap of {kind}", generic)

    # A cap that is unknown is no lower than item F's least value, so only a known one there beats it.
    unknown = rules.irresolvable_cap_floor + 1e-9
    record = min(
        special, key=lambda r: (unknown if r.cap is None else r.cap, r.constraint != constraint)
    )
    reason, explanation = str(record.basis), record.arithmetic
    if record.constraint != constraint:
        reason, explanation = "sibling", f"Same element as {record.constraint}. {explanation}"
    cap = record.cap
    if cap is not None and generic is not None and generic < cap:
        cap, explanation = generic, f"{explanation}; held to its generic cap, {generic:,.2f}"
    if (
        cap is not None
        and record.resource_d
        and record.margin_gap
        and not record.has_passed_net_margin
    ):
        explanation += "; lower if the net margin, which is not fully known, has been passed"
    resource_c = record.resource_c
    return Cap(
        day,
        constraint,
        shadow_price_cap=cap,
        reason=reason,
        explanation=explanation,
        generic_cap=generic,
        set_on=record.cap_set_on,
        source_contingency_name=record.constraint.contingency_name,
        resource_c=resource_c.resource if resource_c else None,
        resource_c_shift_factor=resource_c.shift_factor if resource_c else None,
        resource_c_offer_cap=resource_c.highest_offer_cap if resource_c else None,
    )


def _is_sibling(record: Irresolvable, constraint: Constraint, element: Element) -> bool:
    """The same element and direction under another contingency."""
    return (
        record.constraint.constraint_name == constraint.constraint_name
        and record.element.from_station == element.from_station
        and record.element.to_station == element.to_station
    )
