# Dagster's settings. `shadowcap` copies this file into a new home; edit the copy there.
telemetry:
  enabled: false
nux:
  enabled: false

# DuckDB takes one writer, and each day needs the day before.
concurrency:
  runs:
    max_concurrent_runs: 1

# A run whose process is killed before it starts must not hold up the queue.
run_monitoring:
  enabled: true
  start_timeout_seconds: 600

# Capturing stdout would take the command line's progress away from the terminal.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Each day's progress line goes to the run's log.
python_logs:
  managed_python_loggers: [shadowcap]
  python_log_level: INFO
