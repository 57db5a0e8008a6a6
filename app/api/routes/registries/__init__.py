"""Registries: `lifecycle` makes and refits them, `records` writes, and `changes` is the feed."""

from app.api.routes.registries import changes, decisions, lifecycle, records

routers = [module.router for module in (lifecycle, records, changes, decisions)]
