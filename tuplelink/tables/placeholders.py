"""What people type, in lower case, when they have no value."""

PLACEHOLDERS = [
    "n/a", "n.a.", "n.a", "#n/a", "null", "(null)", "<null>", "\\n",
    "none", "(none)", "unknown", "[unknown]", "(unknown)", "unk", "unk.", "undefined", "missing",
    "not available", "not applicable", "not provided", "not known", "no data", "tbd", "tba", "xxx",
    "[untitled]", "untitled", "k.a.", "unbekannt", "inconnu", "desconocido", "0000-00-00",
    "9999-12-31", "1900-01-01", "0001-01-01", "infinity", "-infinity",
]  # fmt: skip

UNLESS_RARE = ["na", "nan", "nat", "nil"]  # which are also names
