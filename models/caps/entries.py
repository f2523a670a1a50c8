"""What the ledger writes down. Each class is a row of the result table that it names."""

from dataclasses import dataclass, field
from datetime import date

from models.market import Constraint


@dataclass(frozen=True)
class Row:
    operating_day: date
    constraint: Constraint


@dataclass(frozen=True)
class ConstraintHours(Row):
    from_station: str | None
    to_station: str | None
    kv: float | None
    active_runs: int
    binding_runs: int
    violated_runs: int
    binding_hours: float
    violated_hours: float
    overridden_hours: float
    max_shadow_price: float | None
    max_violated_mw: float | None
    longest_violation_hours: float
    consecutive_days: int
    window_hours: float


@dataclass(frozen=True)
class Trigger(Row):
    trigger_time: int
    condition: str
    consecutive_days: int
    window_hours: float


@dataclass(frozen=True)
class Selection(Row):
    occasion: str
    resource_c: str | None
    resource_c_shift_factor: float | None
    resource_c_offer_cap: float | None
    resource_d: str | None
    resource_d_shift_factor: float | None
    resource_d_settlement_point: str | None
    reason: str | None


@dataclass(frozen=True)
class NetMargin(Row):
    net_margin: float | None
    reason: str | None
    known_net_margin: float
    day_margin: float | None
    binding_intervals: int
    proxy_operating_cost: float | None
    resource_d: str | None
    net_margin_threshold: float
    has_passed_threshold: bool


@dataclass(frozen=True)
class Cap(Row):
    shadow_price_cap: float | None
    reason: str
    explanation: str
    generic_cap: float | None
    set_on: date | None = None
    source_contingency_name: str | None = None
    resource_c: str | None = None
    resource_c_shift_factor: float | None = None
    resource_c_offer_cap: float | None = None
    published_cap: float | None = None


@dataclass(frozen=True)
class FollowUp(Row):
    item: int
    action: str
    due_date: date | None


@dataclass(frozen=True)
class DecisionOutcome(Row):
    decision: str
    is_applied: bool
    deemed_resolvable_date: date | None = None
    last_special_cap_date: date | None = None
    cleared_net_margin: float | None = None


@dataclass(frozen=True)
class IrolReview(Row):
    occasion: str
    method: str
    explanation: str
    effective_date: date | None = None
    shadow_price_cap: float | None = None
    resource_h: str | None = None
    resource_h_shift_factor: float | None = None
    resource_h_offer_floor: float | None = None
    frequency_bias_mw: float | None = None
    summed_mw: float | None = None
    next_review_date: date | None = None


@dataclass(frozen=True)
class Reset(Row):
    old_cap: float | None
    new_cap: float | None
    effective_date: date
    explanation: str


@dataclass
class Entries:
    constraint_hours: list[ConstraintHours] = field(default_factory=list)
    irresolvable_triggers: list[Trigger] = field(default_factory=list)
    resource_selections: list[Selection] = field(default_factory=list)
    net_margins: list[NetMargin] = field(default_factory=list)
    shadow_price_caps: list[Cap] = field(default_factory=list)
    follow_up_deadlines: list[FollowUp] = field(default_factory=list)
    cap_decision_outcomes: list[DecisionOutcome] = field(default_factory=list)
    cap_resets: list[Reset] = field(default_factory=list)
    irol_reviews: list[IrolReview] = field(default_factory=list)
