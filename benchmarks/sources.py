"""The time and memory of reading a million losses from PostgreSQL, beside the same rows in a CSV file.

python -m benchmarks.sources
"""

import os
import tempfile
from pathlib import Path

from benchmarks.whole_runs import measure, write_bank
from tests.servers import running_postgres

COLUMNS = "event_id text, date date, business_line text, event_type text, gross_loss numeric(18, 2)"
QUERY = '--set=losses.sql={ url_env = "LOSS_DB", query = "SELECT * FROM loss_events" }'

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, running_postgres() as database:
        folder = Path(temporary, "bank")
        write_bank(folder, 1_000_000)
        database.execute(f"CREATE TABLE loss_events ({COLUMNS})")
        statement = "COPY loss_events FROM STDIN (FORMAT csv, HEADER)"
        with database.connect() as connection, connection.cursor().copy(statement) as copy:
            copy.write((folder / "losses.csv").read_bytes())
        os.environ["LOSS_DB"] = database.url
        print("| Source | Time | Peak memory |\n|---|--:|--:|")
        for name, settings in (("CSV", []), ("PostgreSQL", [QUERY])):
            measured = measure(folder, "", "validate", *settings)
            print(f"| {name} | {measured.seconds:.1f} s | {measured.gigabytes:.2f} GB |")
