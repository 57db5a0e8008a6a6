"""Registries: `lifecycle` makes and refits them, `records` changes them, `results` reads them."""

from app.api.routes.registries import decisions, lifecycle, records, results

routers = [module.router for module in (lifecycle, records, results, decisions)]
