"""The run that a new one is compared with."""

from datetime import date
from pathlib import Path

from ingestion.validation import ValidInputs
from pipeline.checks.export import OUTCOME_COLUMNS, ROW_COLUMNS, Export
from warehouse.runs import StoredRun, readable_runs
from warehouse.stored_inputs import stored_config


def find_baseline(project: Path) -> StoredRun | None:
    """The last official run that passed the check, or that a person published.

    A flagged run is passed over, or the same faulty export would pass the next time. If all are flagged, it is the
    last of those.
    """
    runs, _ = readable_runs(project)
    newest_first = [run for run in reversed(runs) if run.manifest.kind == "official"]
    accepted = (run for run in newest_first if not is_flagged(run))
    return next(accepted, newest_first[0] if newest_first else None)


def is_flagged(run: StoredRun) -> bool:
    return any(warning.code == "doubtful_run_published" for warning in run.summary.warnings)


def exports_of(baseline: StoredRun, valid: ValidInputs) -> tuple[Export, Export]:
    """The baseline's export and the new run's, both dated as the new run dates its losses. Both must have losses."""
    assert valid.losses is not None
    config = valid.config
    basis = config.losses.date_basis
    dating = [*([basis] if basis else []), *config.method_in_force.loss_dates]
    earlier = Export.of(
        baseline.table("inputs/losses", ROW_COLUMNS),
        baseline.table("loss_rows", OUTCOME_COLUMNS),
        stored_config(baseline),
        date.fromisoformat(baseline.manifest.as_of),
        dating,
    )
    return earlier, Export.of(valid.losses.postings.rows, valid.losses.rows, config, valid.as_of, dating)
