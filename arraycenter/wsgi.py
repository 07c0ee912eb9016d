"""For a WSGI server other than the one in `arraycenter serve`."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "arraycenter.settings")
application = get_wsgi_application()
