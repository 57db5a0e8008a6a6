"""Invented words, and the slips with which a source writes them down."""

import random
from collections.abc import Callable, Sequence
from itertools import accumulate

_ENDINGS = ("", "", "", "n", "r", "l", "s", "t", "m", "ck")
_ONSETS = [*"bcdfghjklmnprstvw", "br", "ch", "st", "tr", "sh", "gr", "pl"]


class Chance(random.Random):
    most_words = 10_000  # of any vocabulary; with few, only their combinations are rare

    def happens(self, rate: float) -> bool:
        return self.random() < rate

    def word(self) -> str:
        return "".join(
            self.choice(_ONSETS) + self.choice("aeiou") + self.choice(_ENDINGS)
            for _ in range(self.choice((1, 2, 2, 2, 3)))
        )

    def digits(self, count: int) -> str:
        return str(self.randrange(10 ** (count - 1), 10**count))

    def between(self, low: float, high: float) -> float:
        """Evenly on a log scale."""
        return float(low * (high / low) ** self.random())

    def skewed(self, values: Sequence[str]) -> Callable[[], str]:
        """Draws by Zipf's law, more or less steeply."""
        flatness = self.between(2, 100)
        totals = list(accumulate(1 / (rank + flatness) for rank in range(len(values))))
        return lambda: self.choices(values, cum_weights=totals)[0]

    def vocabulary(self, least: int, most: int, words: int = 1) -> Callable[[], str]:
        size = min(int(self.between(least, most)), self.most_words)
        return self.skewed(
            [" ".join(self.word() for _ in range(self.randint(1, words))) for _ in range(size)]
        )

    def mistype(self, value: str, *, digits: bool, replacing: bool) -> str:
        """Drops, doubles or swaps a character, or with `replacing` may put another in its place."""
        places = [
            at
            for at in range(1, len(value) - 1)
            if value[at - 1 : at + 2].isalpha() or (digits and value[at].isalnum())
        ]
        if not places:
            return value
        at = self.choice(places)
        stray = self.choice("0123456789" if value[at].isdigit() else "abcdeghilmnoprstuy")
        one, two = value[at], value[at + 1]
        slips = [two, two + one, one + one + two, *[stray + two] * 2 * (replacing or one.isdigit())]
        return value[:at] + self.choice(slips) + value[at + 2 :]

    def respell(self, value: str) -> str:
        """As another transliteration would: a few letters of each word differ."""
        words = value.split()
        for _ in range(self.randint(1, 2)):
            words = [self.mistype(word, digits=False, replacing=True) for word in words]
        return " ".join(words)

    def initialise(self, value: str) -> str:
        first, *rest = value.split() or [""]
        return " ".join([*rest, first[:1] if first.isalpha() else first])

    def reword(self, value: str, filler: Callable[[], str], *, replacing: bool) -> str:
        """Drops, adds, moves or shortens a word that is no number. `replacing` may change one."""
        words = value.split()
        alphabetic = [at for at, word in enumerate(words) if word.isalpha() and len(word) > 2]
        at = self.choice(alphabetic) if alphabetic and len(words) > 1 else None
        match self.randrange(7):
            case 0 | 1 if at is not None:
                del words[at]
            case 2 if at is not None:
                words.insert(self.randrange(len(words)), words.pop(at))
            case 3 if at is not None:
                words[at] = words[at][: self.choice((3, 4))]
            case 4 if replacing and at is not None and len(words) > 2:
                words[at] = filler()
            case _:
                words.insert(self.choice((0, len(words), len(words))), filler())
        return " ".join(words)
