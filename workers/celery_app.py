"""For Celery's own tools, as in `celery -A workers.celery_app inspect active`."""

from app.broker import Broker
from app.environment import isolate
from app.settings import Settings

_settings = Settings()
isolate(_settings)
app = Broker(_settings.broker).celery
