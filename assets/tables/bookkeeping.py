"""What was read, what was found in it, and which days are done."""

from assets.tables.schema import SCENARIO, Column, ResultTable, Table, Type, by_name

_TABLE_NAME = Column("table_name", Type.TEXT, "The table concerned")

_STUDY = Column("study", Type.TEXT, "`simulation`, `peak_tests`, `day_ahead` or `zonal`")
_FINDINGS = ResultTable(
    "data_findings",
    "What the checks found, with up to 20 offending rows for each finding.",
    ("table_name", "finding", "source_file", "source_line"),
    (
        _TABLE_NAME,
        Column("finding", Type.TEXT, "Name of the check"),
        Column("severity", Type.TEXT, "`error` refuses the day; `warning` does not"),
        Column("message", Type.TEXT, "What is wrong, and what was done about it"),
        Column("row_count", Type.COUNT, "How many rows offend"),
        Column("source_file", Type.TEXT, "File of this offending row"),
        Column("source_line", Type.COUNT, "Its line"),
        Column("offending_row", Type.TEXT, "Its values"),
    ),
)

BOOKKEEPING: dict[str, Table] = by_name(
    Table(
        "source_files",
        "Every file given, with each member of a zip and each sheet of a workbook.",
        ("source_file",),
        (
            Column("source_file", Type.TEXT, "Its path; `!` leads into a zip or a workbook"),
            Column("path", Type.TEXT, "The file on disk"),
            Column("sha256", Type.TEXT, "Digest of that file when these rows were stored"),
            Column("layout", Type.TEXT, "What it was recognised as"),
            Column("is_own_layout", Type.FLAG, "It is one of the input tables, not a report"),
            Column("is_supplement", Type.FLAG, "It is ERCOT's correction of an earlier posting"),
            Column("is_generated", Type.FLAG, "A simulation wrote it"),
            Column("row_count", Type.COUNT, "Rows stored from it; null if it never loaded"),
            Column("first_day", Type.DATE, "First day in its rows"),
            Column("last_day", Type.DATE, "Last day in its rows"),
            Column("load_number", Type.COUNT, "Rises with each ingest; the later file wins"),
            Column("notes", Type.TEXT, "What the reader assumed or left out"),
            Column("refusal", Type.TEXT, "Why its latest version was refused"),
        ),
    ),
    Table(
        "scenarios",
        "Each scenario's overrides of the rulebook.",
        ("scenario",),
        (
            SCENARIO,
            Column("rules", Type.TEXT, "The text of its rules file"),
            Column("mitigation", Type.TEXT, "`own` or `published`"),
        ),
    ),
    ResultTable(
        "input_verdicts",
        "The verdict of the checks on each input table, each day.",
        ("table_name",),
        (
            _TABLE_NAME,
            Column("row_count", Type.COUNT, "Rows in force that day"),
            Column("expectations", Type.COUNT, "Expectations that they were held against"),
            Column("errors", Type.COUNT, "Findings that refuse the day"),
            Column("warnings", Type.COUNT, "Findings that do not"),
        ),
    ),
    _FINDINGS,
    ResultTable(
        "operating_days",
        "Each day that has been run, and how far it can be trusted.",
        (),
        (
            Column("status", Type.TEXT, "`solved` or `refused`"),
            Column("refusal", Type.TEXT, "Why it was refused"),
            Column("run_count", Type.COUNT, "SCED runs solved"),
            Column("history_days", Type.COUNT, "Solved days in trigger B's window, with this one"),
            Column("missing_days", Type.COUNT, "Unsolved days since the first, in window or year"),
            Column("is_short_of_history", Type.FLAG, "The window is not full, or days are missing"),
            Column("is_stale", Type.FLAG, "Its inputs, rules or history changed after it was run"),
            Column("is_low_cap_in_force", Type.FLAG, "LCAP was the system-wide offer cap"),
            Column("requested_solver", Type.TEXT, "`auto` or `pyomo`"),
            Column("shadowcap_version", Type.TEXT, "The release that ran it"),
        ),
    ),
    ResultTable(
        "study_days",
        "Each day that has been run beside the real-time market.",
        ("study",),
        (
            _STUDY,
            Column("status", Type.TEXT, "`solved` or `refused`"),
            Column("refusal", Type.TEXT, "Why it was refused"),
            Column(
                "digest", Type.TEXT, "Of the files, the rules and the release that it was run on"
            ),
        ),
    ),
    ResultTable(
        "study_findings",
        "What the checks found on those days, and the defaults that were taken.",
        ("study", *_FINDINGS.key),
        (_STUDY, *_FINDINGS.columns),
    ),
)

# The pipeline's own state. Its layout is no promise to users.
INTERNAL: dict[str, Table] = by_name(
    Table("_format", "The warehouse's format.", (), (Column("version", Type.COUNT, "Version"),)),
    Table(
        "_whole_files",
        "Files that were read to their end with nothing refused, and need not be opened again.",
        (),
        (Column("path", Type.TEXT, "Path"), Column("signature", Type.TEXT, "Its size and times")),
    ),
    Table(
        "_holdings",
        "The days on which each file has rows in each input table.",
        (),
        (
            _TABLE_NAME,
            Column("source_file", Type.TEXT, "The file"),
            Column("operating_day", Type.DATE, "The day; null for rows that always hold"),
            Column("subject", Type.TEXT, "What they are about, if they hold until replaced"),
            Column("last_day", Type.DATE, "Last day on which any of them can hold"),
        ),
    ),
    ResultTable(
        "_journal",
        "The fold's state after each day.",
        (),
        (
            Column("ledger", Type.TEXT, "State at the day's end, as JSON"),
            Column("handover", Type.TEXT, "Digest of all that the next day takes from this one"),
            Column("is_open_ended", Type.FLAG, "A later run would lengthen its last run's hold"),
            Column("chooses_resources", Type.FLAG, "It chose Resource C, D or H, or is waiting to"),
        ),
    ),
)
