"""The routes of registries.

`lifecycle` makes and refits them, `records` takes single writes, `sources` takes whole files, and
`changes` is the feed.
"""

from app.api.routes.registries import changes, decisions, lifecycle, records, sources

routers = [module.router for module in (lifecycle, records, sources, changes, decisions)]
