import io
from zipfile import ZipFile

import pytest

from sis_core.jobs import run_pending
from sis_exchange.exporting import export_file


def members(response):
    with ZipFile(io.BytesIO(response.getvalue())) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.startswith("docProps")}


@pytest.mark.parametrize("kind", ["zip", "xlsx"])
def test_the_job_gives_what_the_direct_download_does(plant, signed_in, kind):
    client = signed_in("viewer")
    page = client.post("/f/PLANT/export/order/", {"format": kind}).url
    assert "<progress" in client.get(page).text
    run_pending()
    assert "The export is ready" in client.get(page).text
    assert members(client.get(f"{page}file/")) == members(client.get(f"/f/PLANT/export/?format={kind}"))
    assert signed_in("outsider").get(f"{page}file/").status_code == 404


def test_progress_rises_with_the_rows(plant, monkeypatch):
    monkeypatch.setattr("sis_exchange.exporting.ROWS_PER_STEP", 1)
    shares = []
    export_file(plant.facility, io.BytesIO(), False, lambda share, message: shares.append(share))
    assert shares == [done / len(shares) for done in range(len(shares))] and len(shares) > 3
