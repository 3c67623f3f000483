"""Made-up texts."""

import io
import random


def invented_text(seed):
    """Only `random()` is used, since Python promises that it alone stays the same."""
    draw = random.Random(seed).random

    def pick(options):
        return options[int(len(options) * draw() ** 2)]

    words = ["".join(pick("ktmnsrlé中") + pick("aiueo") for _ in range(pick([2, 1, 3, 4]))) for _ in range(300)]
    return io.StringIO("\n".join(" ".join(pick(words) for _ in range(pick([6, 3, 9, 1]))) for _ in range(800)))


CLUSTERED = ["लड़की नदी में जाती है", "น้ำ ที่ นี่ เย็น", "a 👩‍👩‍👧 b 👍🏽🇫🇷🇪🇸 12 é\u0323", "क्षत्रिय नदी, नदी!"]
