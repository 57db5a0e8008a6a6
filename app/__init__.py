"""The service: routes, storage, settings, command line and web page."""
