from django.core.wsgi import get_wsgi_application

import sisfollow.celery  # noqa: F401  (names the settings, and is the app that jobs are sent through)

application = get_wsgi_application()
