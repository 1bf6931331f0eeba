from sis_core import dates


def live_on(monkeypatch, day):
    """Makes the day today, for the product in this process."""
    real = dates.timezone.localdate
    monkeypatch.setattr(dates.timezone, "localdate", lambda *moment: real(*moment) if moment else day)
