"""The names that rotation gives to the older files of a log."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from expedition.support.writing.files import without_packing

_DATE = r"(?P<date>(?:19|20)\d\d[-_.]?[01]\d(?:[-_.]?[0-3]\d(?:[-_T.]?\d\d(?:[-_:.]?\d\d){0,2})?)?|1\d{9})"
_OLDER = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<stem>.+?)[-_.]{_DATE}(?:[-_.](?P<number>\d{{1,4}}|1\d{{9}}))?(?P<suffix>\.[a-z]\w*)?",
        r"(?P<stem>.+)\.(?:(?P<number>\d{1,4})|old)(?P<suffix>\.[a-z]\w*)?",
    )
]
_LIKE_A_LOG = re.compile(r"(.*[-_.]|sys|mail)?log(\.txt)?|.*\.(out|err|jsonl)|messages|secure|cron|.*history", re.I)


class Rotated(NamedTuple):
    live: str  # the name of the file that is being written
    age: tuple[int, str, int]  # The oldest sorts first.
    sure: bool  # that it was rotated, even if the live file is not there


def rotated(name: str) -> Rotated:
    folder, own = os.path.split(without_packing(name))
    if not (found := next(filter(None, (pattern.fullmatch(own) for pattern in _OLDER)), None)):
        return Rotated(os.path.join(folder, own), (2, "", 0), False)
    live, date, number = found["stem"] + (found["suffix"] or ""), found.groupdict().get("date"), found["number"]
    age = (1, re.sub(r"\D", "", date), int(number or 0)) if date else (0, "", -int(number or 0))
    # user.1.log and user.2.log may well be two users, and a day's tables need not be a log.
    sure = bool(_LIKE_A_LOG.fullmatch(live) and (not found["suffix"] or (date and found["suffix"] != ".jsonl")))
    return Rotated(os.path.join(folder, live), age, sure)


def rotated_logs(names: Iterable[str]) -> list[list[str]]:
    """Each log that has several of these files, with them oldest first."""
    logs = defaultdict[str, list[tuple[Rotated, str]]](list)
    for name in dict.fromkeys(names):
        own = rotated(name)
        logs[os.path.abspath(own.live)].append((own, name))
    found = []
    for files in logs.values():
        ages = {own.age for own, _ in files}
        if len(ages) > 1 and (max(ages)[0] == 2 or all(own.sure for own, _ in files)):
            found.append([name for _, name in sorted(files, key=lambda file: file[0].age)])
    return found
