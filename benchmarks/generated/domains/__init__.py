"""Kinds of entity. Each makes entities, look-alikes of them, and one source's view of one."""

from benchmarks.generated.domains.goods import Listings, Parts, Payments, Products
from benchmarks.generated.domains.organisations import Branches, Firms, Institutions
from benchmarks.generated.domains.people import Authors, People
from benchmarks.generated.domains.places import Addresses, Places
from benchmarks.generated.domains.works import Recordings, Terms, Titles, Works

__all__ = [
    "DOMAINS",
    "Authors",
    "Firms",
    "Institutions",
    "Listings",
    "Parts",
    "People",
    "Terms",
    "Titles",
    "Works",
]

# People and firms are the commonest jobs, and have the most kinds of look-alike.
DOMAINS = (
    People, Products, Works, Firms, People, Titles, Branches, People, Terms, Firms, Titles,
    Products, Works, People, Addresses, Payments, Places, Firms, Parts, Recordings, Authors,
    Institutions, People, Listings, Listings, Firms, Payments, Recordings, Titles, Institutions,
    Branches, People, Authors, Listings,
)  # fmt: skip
