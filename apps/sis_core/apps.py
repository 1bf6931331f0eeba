from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.models.signals import post_migrate


class CoreConfig(AppConfig):
    name = "sis_core"

    def ready(self) -> None:
        from sis_core.services import sign_ins  # noqa: F401  (connects its receivers)

        post_migrate.connect(_renew_statistics)


def _renew_statistics(app_config: AppConfig, plan: object = None, **signal: Any) -> None:
    """Measures the large tables again. SQLite migrates a table by copying it, which loses what its planner knew."""
    from sis_core.database import refresh_statistics
    from sis_core.services.writing import BATCH

    if plan and connection.vendor == "sqlite":
        tables = set(connection.introspection.table_names())
        models = [model for model in app_config.get_models() if model._meta.db_table in tables]
        refresh_statistics(
            model._meta.db_table for model in models if model._base_manager.all()[:BATCH].count() == BATCH
        )
