"""A table's query, through SQLAlchemy. It is slow to load, so only a table with a query imports this."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import URL, Connection, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from ingestion.sources.failures import SourceDownError, missing_extra, reason_of
from ingestion.sources.query_result import QueryResult, collect_rows
from ingestion.sources.read_only import is_postgresql, read_only_engine, read_only_transaction
from ingestion.sources.source import SecretReader
from schemas.faults import OpcapError, refusal
from schemas.file_report import FileLayout
from schemas.sections import SqlConfig

_BATCH_ROWS = 10_000
_PACKAGES = {"MySQLdb": "mysqlclient", "mysql": "mysql-connector-python"}  # where a module's name is not its package's
# A failure to connect has no code in most drivers. These words mark one that waiting will not mend.
_REFUSED = re.compile(
    r"(?i)password|authenticat|pg_hba|does not exist|denied|not permitted|login failed|unknown database|certificate"
    r"|invalid|unable to open|not a database|does not support SSL"
)
# SQLSTATEs: a lost connection, a deadlock or conflict, a lack of resources, a lock, and a shutdown or cancellation.
_PASSING_STATES = ("08", "40", "53", "55P03", "57")


@dataclass(frozen=True)
class DatabaseQuery:
    """`name` is its key in the config, such as losses.sql."""

    name: str
    sql: SqlConfig
    project: Path
    read_secret: SecretReader

    def fetch(self) -> QueryResult:
        url = self._url()
        connection = self._connect(url)
        try:
            with connection, read_only_transaction(connection):
                return self._rows(connection)
        except OpcapError:
            raise
        except Exception as error:  # SQLAlchemy does not wrap all that a driver raises
            reason = reason_of(_of_driver(error), _passwords(url))
            if _may_pass(error):
                raise SourceDownError(self.name, reason) from None
            remedy = "It must be one SELECT that changes nothing, on tables that this account may read."
            raise refusal(self.name, f"The query failed ({reason}). {remedy}") from None

    @property
    def _url_holder(self) -> str:
        if self.sql.url_secret:
            return f"the Secret block {self.sql.url_secret}"
        return f"the environment variable {self.sql.url_env}"

    def _url_text(self) -> str | None:
        if self.sql.url_secret:
            return self.read_secret(self.sql.url_secret)
        return os.environ.get(self.sql.url_env or "")

    def _url(self) -> URL:
        text = self._url_text()
        example = "such as postgresql://user:password@host/database"
        if not text:
            raise refusal(self.name, f"There is no URL in {self._url_holder}. Set it to the database's, {example}.")
        try:
            return make_url(text.strip())
        except (ArgumentError, ValueError):
            raise refusal(self.name, f"What {self._url_holder} holds is no URL, {example}. Correct it.") from None

    def _connect(self, url: URL) -> Connection:
        try:
            return read_only_engine(url, self.project).connect()
        except ImportError as error:
            if is_postgresql(url):
                raise missing_extra(self.name, "PostgreSQL's driver, psycopg,", "postgres") from None
            package = (error.name or url.get_driver_name()).partition(".")[0]
            problem = f"The database's driver, {package}, is not installed. Install it beside opcap"
            raise refusal(self.name, f"{problem}: pip install {_PACKAGES.get(package, package)}") from None
        except NoSuchModuleError:
            problem = f"SQLAlchemy knows no database of the kind {url.drivername}."
            raise refusal(self.name, f"{problem} Correct {self._url_holder}, or install that dialect.") from None
        except Exception as error:  # a driver may raise anything at an option that it does not know
            reason = reason_of(_of_driver(error), [*_passwords(url), url.username, url.host, url.database])
            if isinstance(error, DBAPIError) and not _REFUSED.search(reason):
                raise SourceDownError(self.name, reason) from None
            remedy = f"Check the user, the password and the database in {self._url_holder}."
            raise refusal(self.name, f"The database cannot be opened ({reason}). {remedy}") from None

    def _rows(self, connection: Connection) -> QueryResult:
        layout: FileLayout = {"format": "SQL", "database": connection.dialect.name}
        if connection.dialect.name == "postgresql":
            layout["time_zone"] = connection.exec_driver_sql("SHOW TimeZone").scalar_one()
        # The query goes as it is written: % and :name in it are no parameters.
        options = {"stream_results": True, "no_parameters": True}
        with connection.exec_driver_sql(self.sql.query, execution_options=options) as result:
            return collect_rows(self.name, list(result.keys()), result.partitions(_BATCH_ROWS), layout)


def _of_driver(error: Exception) -> BaseException:
    """The driver's own error, without the query and the link that SQLAlchemy adds."""
    return getattr(error, "orig", None) or error


def _passwords(url: URL) -> list[str | None]:
    in_options = [values for key, values in url.normalized_query.items() if re.search("(?i)pass|pwd|token|odbc", key)]
    return [url.password, *(value for values in in_options for value in values)]


def _may_pass(error: Exception) -> bool:
    cause = _of_driver(error)
    state = getattr(cause, "sqlstate", None) or ""
    is_busy = getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    return getattr(error, "connection_invalidated", False) or state.startswith(_PASSING_STATES) or is_busy
