"""The input tables that record what people decided."""

from dataclasses import replace

from assets.tables.columns import (
    ELEMENT,
    optional,
)
from assets.tables.schema import (
    CONSTRAINT,
    CONSTRAINT_KEY,
    Column,
    InputTable,
    Type,
    by_name,
)

_CAP = Column("shadow_price_cap", Type.NUMBER, "The cap in force", "$/MW", bounds=(0, 1e6))

DECISIONS = by_name(
    InputTable(
        "competitiveness_designations",
        "The market monitor's designations, which override the CCT (Protocols 3.19.4(5)).",
        key=(*CONSTRAINT_KEY, "start_date"),
        time_column="start_date",
        end_column="end_date",
        holds="until_replaced",
        subject=CONSTRAINT_KEY,
        columns=(
            *CONSTRAINT,
            Column("is_competitive", Type.FLAG, "The designation"),
            Column("start_date", Type.DATE, "Its first day"),
            optional("end_date", Type.DATE, "Its last day"),
        ),
    ),
    InputTable(
        "competitive_list_decisions",
        "Before NPRR520, TAC's list of Competitive Constraints and the monitor's suspensions.",
        key=(*CONSTRAINT_KEY, "list_decision", "start_date"),
        time_column="start_date",
        end_column="end_date",
        holds="onwards",
        columns=(
            *CONSTRAINT,
            Column(
                "list_decision",
                Type.TEXT,
                "`APPROVED_FOR_MONTH` holds whatever the Monthly CCT finds",
                allowed=("APPROVED", "APPROVED_FOR_MONTH", "SUSPENDED"),
                is_code=True,
            ),
            Column("start_date", Type.DATE, "Its first day"),
            Column("end_date", Type.DATE, "Its last day"),
        ),
    ),
    InputTable(
        "manual_overrides",
        "Overrides made because SCED did not resolve a constraint. They count as violated time.",
        key=(*CONSTRAINT_KEY, "start_time", "end_time"),
        time_column="start_time",
        end_column="end_time",
        holds="onwards",
        columns=(
            *CONSTRAINT,
            Column("start_time", Type.TIME, "When the override began"),
            Column("end_time", Type.TIME, "When it ended"),
        ),
    ),
    InputTable(
        "cap_decisions",
        "ERCOT's notices that a constraint is resolvable, and the monitor's re-evaluations.",
        key=(*CONSTRAINT_KEY, "date", "decision"),
        time_column="date",
        holds="onwards",
        columns=(
            *CONSTRAINT,
            Column("date", Type.DATE, "Day of the notice, or first day after the re-evaluation"),
            Column(
                "decision",
                Type.TEXT,
                "What was decided",
                allowed=("RESOLVABLE_NOTICE", "REEVALUATION"),
                is_code=True,
            ),
            replace(_CAP, meaning="A new cap that a re-evaluation sets", needs="nothing"),
        ),
    ),
    InputTable(
        "opening_ledger",
        "Constraints that are already irresolvable when your history begins.",
        key=(*CONSTRAINT_KEY, "date"),
        time_column="date",
        holds="onwards",
        columns=(
            *CONSTRAINT,
            Column("date", Type.DATE, "The row is the state at the start of this day"),
            _CAP,
            Column("net_margin", Type.NUMBER, "Net margin so far", "$/MW", bounds=(0, 1e9)),
            *ELEMENT,
            optional("trigger_date", Type.DATE, "When it became irresolvable"),
            optional("resource_c", Type.TEXT, "Resource C; blank is chosen on that day"),
            optional("resource_d", Type.TEXT, "Resource D; blank is chosen on that day"),
        ),
    ),
    InputTable(
        "irol_decisions",
        "Which constraints are IROLs, and how ERCOT sets their caps (Attachment P 3.7).",
        key=(*CONSTRAINT_KEY, "date"),
        time_column="date",
        holds="onwards",
        columns=(
            *CONSTRAINT,
            Column("date", Type.DATE, "Day of the notice or review, on which Resource H is chosen"),
            Column(
                "method",
                Type.TEXT,
                "`B` again is a review, and `NONE` ends the IROL",
                allowed=("A", "B", "NONE"),
                is_code=True,
            ),
            Column(
                "frequency_bias_mw",
                Type.NUMBER,
                "For method B, the system's frequency bias; its sign is ignored",
                "MW per 0.1 Hz",
                needs="nothing",
                bounds=(-100_000, 100_000),
            ),
            optional(
                "effective_date",
                Type.DATE,
                "First day of the cap, if later than the notice requires",
            ),
            replace(
                _CAP,
                meaning="For method B, the cap in ERCOT's notice, in place of ours",
                needs="nothing",
            ),
        ),
    ),
)
