"""Three lists of people, with a planted pair for each reason that `why` can give."""

import polars as pl

from tests.support import decision

# The two records, whether they are linked, the reason, and the records that explain it.
REASONS = {
    "alike": (("a", "plain"), ("b", "plain"), True, "score", []),
    "joined by a third": (("a", "named"), ("c", "unnamed"), True, "group", [("b", "whole")]),
    "a rule joins": (("a", "carded"), ("b", "carded"), True, "rule", []),
    "decided same": (("a", "vouched"), ("b", "vouched"), True, "decision", []),
    "decided twice": (("a", "vouched"), ("c", "vouched"), True, "decision", [("b", "vouched")]),
    "unalike": (("a", "plain"), ("b", "cousin"), False, "score", []),
    "beaten": (("a", "wanted"), ("b", "second"), False, "rival", [("b", "first")]),
    "a rule parts": (("a", "twin"), ("b", "twin"), False, "rule", []),
    "decided apart": (("a", "denied"), ("b", "denied"), False, "decision", []),
    "strangers": (("a", "plain"), ("c", "vouched"), False, "not_compared", []),
}  # fmt: skip


def _person(number, first, last):
    return {
        "first_name": first,
        "surname": last,
        "birth_date": f"19{40 + 3 * number}-0{number}-1{number}",
        "street": f"{number}1 {last[::-1].title()} Quay",
        "email": f"{first}.{last}@{last}.example".lower(),
        "phone": str(2_718_281_828 + 123_456_789 * number),
    }


def tables(people):
    plain, whole = _person(1, "Ottoline", "Quarrie"), _person(2, "Ignatz", "Wolkow")
    wanted, twin = _person(3, "Perpetua", "Zelnick"), _person(4, "Kim", "Yarborough")
    denied, vouched = _person(5, "Lazlo", "Uxbridge"), _person(6, "Fitzhugh", "Jovanic")
    named = ("first_name", "surname", "street")
    planted = {
        "a": {
            "plain": plain,
            "named": {name: whole[name] for name in named},
            "carded": _person(7, "Thaddeus", "Voigt") | {"card": "K-55021"},
            "vouched": vouched,
            "wanted": wanted,
            "twin": twin | {"sex": "F"},
            "denied": denied,
        },
        "b": {
            "plain": plain,
            "whole": whole,
            "carded": _person(8, "Marigold", "Nkemelu") | {"card": "K-55021"},
            "vouched": _person(9, "Fitz", "Brandybuck"),
            "cousin": _person(9, "Hamish", "Quarrie"),
            "first": wanted,
            "second": wanted | {"phone": None, "email": None, "street": "31 Kcinlez Key"},
            "twin": twin | {"sex": "M"},
            "denied": denied,
        },
        "c": {
            "unnamed": {name: whole[name] for name in ("birth_date", "phone")},
            "vouched": {"first_name": "Xu", "surname": "Pfyffyl"},
        },
    }
    return {
        name: pl.concat(
            [table.head(500), pl.DataFrame([row | {"id": id_} for id_, row in rows.items()])],
            how="diagonal_relaxed",
        )
        for (name, rows), table in zip(planted.items(), people[0].values(), strict=True)
    }


def options():
    return {"duplicates": "none", "must_agree": ["sex"], "same_if": ["card"]}


def decisions():
    return [
        decision(("a", "vouched"), ("b", "vouched"), True),
        decision(("b", "vouched"), ("c", "vouched"), True),
        decision(("a", "denied"), ("b", "denied"), False),
    ]
