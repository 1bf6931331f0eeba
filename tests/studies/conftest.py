import pytest

from sis_core.services.writing import changing
from sis_studies.services.studies import create_study
from sis_studies.starters import Start


@pytest.fixture
def save(facility):
    """save(model, ...) is a saved study of those cases."""

    def saved(*cases, name="Valves", target=1e-2):
        with changing(facility, None, "test") as writer:
            return create_study(writer, Start(name, list(cases), target))

    return saved
