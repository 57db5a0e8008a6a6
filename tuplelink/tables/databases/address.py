"""Where a table is: a SQLAlchemy URL, then `#` and the table's name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import unquote

from tuplelink.errors import InputError, unknown

if TYPE_CHECKING:
    from sqlalchemy import Connection, Dialect


def is_database(place: object) -> bool:
    return isinstance(place, str) and bool(re.match(r"[a-z][a-z\d_]+(?:[+:]\w+)?://", place))


def literal_dialect(connection: "Connection") -> "Dialect":
    """For SQL that is sent with no parameters, in which a % in a name must not be doubled."""
    return type(connection.dialect)(paramstyle="named")  # type: ignore[call-arg]


@dataclass(frozen=True)
class Query:
    url: str = field(repr=False)
    text: str


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    table: str  # empty if none is named

    @classmethod
    def parse(cls, address: str) -> "Address":
        url, mark, table = address.rpartition("#")
        named = mark and "@" not in table  # or else the mark is in the password
        return cls(url, unquote(table)) if named else cls(address, "")

    def located(self, connection: "Connection") -> tuple[str | None, str]:
        """The schema and the table. A dot separates them, unless a table's own name holds it."""
        from sqlalchemy import inspect

        if not self.table:
            raise InputError("name the table after the database, as in sqlite:///shop.db#orders")
        schema, dot, table = self.table.partition(".")
        inspector = inspect(connection)
        if dot and schema in (schemas := inspector.get_schema_names()):
            return schema, table
        if dot and not inspector.has_table(self.table):
            raise unknown("the database has no schema", schema, schemas)
        return None, self.table

    @contextmanager
    def connected(self) -> Iterator["Connection"]:
        """Any fault becomes an InputError that holds no password."""
        from sqlalchemy import create_engine, exc

        url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", self.url)
        scheme = url.partition("://")[0]
        # Postgres otherwise sends text in the database's own encoding.
        arguments = {"client_encoding": "utf8"} if scheme == "postgresql+psycopg" else {}
        try:
            engine = create_engine(url, hide_parameters=True, connect_args=arguments)
        except ImportError as error:
            raise InputError(
                f"{scheme} needs the driver {error.name}, which is not installed. Install it, or"
                " name one that is, as in mysql+pymysql://"
            ) from None
        except exc.NoSuchModuleError:
            raise InputError(
                f"SQLAlchemy has no dialect for {scheme}://. Install one, or download the file"
            ) from None
        except (exc.ArgumentError, ValueError):
            raise InputError(
                "the database's address cannot be read. Write any / @ or # in a password as"
                " %2F, %40 or %23"
            ) from None
        try:
            with engine.connect() as connection:
                yield connection
        except (exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
            cause = self._without_password(str(getattr(error, "orig", error)).strip())
            raise InputError(f"the database says: {cause}") from None
        finally:
            engine.dispose()

    def _without_password(self, message: str) -> str:
        """Hides the password in a driver's message, and each piece of it.

        If a password holds an unescaped @ or /, the driver may quote a piece of it as the host's
        name.
        """
        secrets = re.findall(r"://[^:/@]*:(.*)@|(?:password|pwd)=([^&;]*)", self.url)
        whole = [form for groups in secrets for form in ("".join(groups), unquote("".join(groups)))]
        pieces = {
            piece for secret in whole for piece in (secret, *re.split("[@/:?#]", secret)) if piece
        }
        for piece in sorted(pieces, key=len, reverse=True):
            message = re.sub(rf"(?<![^\W_]){re.escape(piece)}(?![^\W_])", "***", message)
        return message
