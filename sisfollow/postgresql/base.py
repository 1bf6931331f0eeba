"""Django's PostgreSQL backend, made safe behind a pool that lends a connection for one transaction at a time."""

from typing import Any

from django.db.backends.postgresql import base


class DatabaseWrapper(base.DatabaseWrapper):
    def chunked_cursor(self) -> Any:
        """Gives a server-side cursor only in a transaction. Outside one, the next fetch may reach another session."""
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()
