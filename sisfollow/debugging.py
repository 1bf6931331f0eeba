"""Keeps the services' addresses, which may hold passwords, off Django's debug pages."""

import re

from django.views.debug import SafeExceptionReporterFilter


class WithoutAddresses(SafeExceptionReporterFilter):
    hidden_settings = re.compile(
        f"{SafeExceptionReporterFilter.hidden_settings.pattern}|(DATABASE|REDIS|BROKER|EMAIL)_URL", re.IGNORECASE
    )
