-- No primary keys: DuckDB 1.0 cannot read their indexes. Rows are added under a lock, and only if absent.
CREATE TABLE store_format (version INTEGER NOT NULL);

CREATE TABLE snapshots (
    snapshot_id VARCHAR, as_of DATE, loaded_at TIMESTAMP, currency VARCHAR, events BIGINT, total DOUBLE
);
CREATE TABLE snapshot_events (
    snapshot_id VARCHAR, event BIGINT, event_id VARCHAR, date DATE, business_line VARCHAR, event_type VARCHAR,
    gross_loss DOUBLE, recovery DOUBLE, insurance_recovery DOUBLE, amount DOUBLE, threshold DOUBLE,
    postings BIGINT, description VARCHAR, source_file VARCHAR, source_row BIGINT
);
CREATE TABLE snapshot_matrix (
    snapshot_id VARCHAR, business_line VARCHAR, event_type VARCHAR, year INTEGER,
    events BIGINT, total DOUBLE, largest DOUBLE
);
CREATE TABLE runs (
    run_id VARCHAR, as_of DATE, created TIMESTAMP, kind VARCHAR, parent VARCHAR, snapshot_id VARCHAR,
    currency VARCHAR, level DOUBLE, lda DOUBLE, ama DOUBLE, bia DOUBLE, tsa DOUBLE, floor DOUBLE, required DOUBLE,
    path VARCHAR
);
CREATE TABLE run_cells (
    run_id VARCHAR, business_line VARCHAR, event_type VARCHAR, events BIGINT,
    expected_loss DOUBLE, var DOUBLE, allocated DOUBLE
);

-- Each write defines latest_run and capital_history anew: see `_define_latest_views` in database.py.
CREATE VIEW latest_run AS SELECT * FROM runs LIMIT 0;
CREATE VIEW latest_cells AS SELECT run_cells.* FROM run_cells JOIN latest_run USING (run_id);
CREATE VIEW losses AS SELECT snapshot_events.* FROM snapshot_events JOIN latest_run USING (snapshot_id);
CREATE VIEW losses_by_year AS SELECT snapshot_matrix.* FROM snapshot_matrix JOIN latest_run USING (snapshot_id);
