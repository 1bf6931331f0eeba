"""For gunicorn: `gunicorn sisfollow.wsgi --preload`."""

from django.core.wsgi import get_wsgi_application

import sisfollow.celery  # noqa: F401  (names the settings, and is the app that jobs are sent through)

application = get_wsgi_application()

from sis_core.serving import prepare_process, warm_up  # noqa: E402  (needs the apps loaded)

prepare_process()
warm_up()
