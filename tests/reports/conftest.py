from tests.changes.desk import desk  # noqa: F401
