-- What was added to format 1 for groups. As in additions.sql, no earlier table changes.

-- `ama` to `basel3` are what an entity needs alone, with its subsidiaries, in its own `currency`; `rate` is the price
-- of that in the group's. The two parts of the group's requirement are in the group's currency, and `allocated` adds up.
CREATE TABLE run_entities (
    run_id VARCHAR, entity VARCHAR, parent VARCHAR, currency VARCHAR, rate DOUBLE, events BIGINT,
    ama DOUBLE, floor DOUBLE, required DOUBLE, basel3 DOUBLE,
    allocated DOUBLE, allocated_with_subsidiaries DOUBLE, own_share DOUBLE
);
-- As run_cells, of each entity's own model, in its own currency.
CREATE TABLE run_entity_cells (
    run_id VARCHAR, entity VARCHAR, business_line VARCHAR, event_type VARCHAR, events BIGINT,
    expected_loss DOUBLE, var DOUBLE, allocated DOUBLE
);

-- An analyst's own view of the same name stays. Each write defines capital_history anew.
CREATE VIEW IF NOT EXISTS capital_history AS SELECT * FROM runs LIMIT 0;
CREATE VIEW IF NOT EXISTS latest_entities AS SELECT run_entities.* FROM run_entities JOIN latest_run USING (run_id);
CREATE VIEW IF NOT EXISTS latest_entity_cells AS
    SELECT run_entity_cells.* FROM run_entity_cells JOIN latest_run USING (run_id);
CREATE VIEW IF NOT EXISTS entity_history AS
    SELECT capital_history.as_of, run_entities.* FROM run_entities JOIN capital_history USING (run_id)
    ORDER BY as_of, entity;
