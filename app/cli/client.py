"""What the commands that call a running service share."""

DEFAULT_URL = "http://127.0.0.1:8000"
