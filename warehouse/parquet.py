"""Reading the Parquet tables that opcap has stored."""

from collections.abc import Collection

import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetFile


def read_frame(source: pa.NativeFile, columns: Collection[str] | None = None) -> pd.DataFrame:
    """With `columns`, only those of them that the table has.

    Not `pandas.read_parquet`: its threads let go of the source after it returns, and one that does so while Python
    exits aborts the process.
    """
    with ParquetFile(source) as file:
        present = None if columns is None else [name for name in file.schema_arrow.names if name in columns]
        return file.read(present, use_pandas_metadata=True).to_pandas()
