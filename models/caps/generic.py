"""Generic shadow price caps (Attachment P 3.5), which are also method A of an IROL (3.7)."""

from models.market import BASE_CASE, Constraint, Element
from models.rules.values import Rules


def generic_cap(
    constraint: Constraint, element: Element, rules: Rules, is_irol: bool = False
) -> float | None:
    """None for a contingency on an element whose voltage has not been seen."""
    if is_irol or constraint.contingency_name == BASE_CASE:
        return rules.base_case_cap
    return None if element.kv is None else voltage_cap(element.kv, rules)


def voltage_cap(kv: float, rules: Rules) -> float:
    """The generic cap after a contingency."""
    lowest, highest = rules.medium_voltage_kv
    if kv > highest:
        return rules.high_voltage_cap
    return rules.medium_voltage_cap if kv >= lowest else rules.low_voltage_cap
