"""The names of months, days and zones, and patterns that find a time in a line. `arrange/dates.py` then reads it."""

MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
DAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag "
    "sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo"
)
HOURS_AHEAD = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2,
    "eest": 3, "msk": 3, "sgt": 8, "hkt": 8, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "acdt": 10.5, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "akst": -9, "akdt": -8, "hst": -10, "adt": -3,
}  # fmt: skip
# These mean several zones, unless their partner in the same column shows which.
BY_PARTNER = {"cst": ("cdt", -6), "ast": ("adt", -4), "bst": ("gmt", 1), "ist": ("gmt", 1)}


def month_of(word: str) -> int:
    found = [k for k, names in enumerate(MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(word) > 2 and len(found) == 1 else 0


def _any_start(names: str) -> str:
    """A pattern for these names and their abbreviations, such as Okt and févr."""
    starts = sorted({name[:3] for name in names.split()})
    return rf"(?i:{'|'.join(starts)})[a-zà-ü]{{0,7}}\.?"


MONTH = _any_start(" ".join(MONTH_NAMES))
ZONE = f"(?:{'|'.join(zone.upper() for zone in (*HOURS_AHEAD, *BY_PARTNER) if len(zone) > 2)})"
_FRACTION = r"(?:\.\d{1,9}|[,:]\d{3,9}(?![,\d]))?"
_WEEKDAY = r"(?:[A-Z][a-z]{2},? )?"
_AFTER_CLOCK = rf"(?: ?[AP]M\b)?(?:Z\b| ?[+-]\d\d:?\d\d\b|[+-]\d\d\b)?(?: {ZONE}\b)?"  # any of PM, an offset and a zone
CLOCK = rf"\d\d?:\d\d(?::\d\d{_FRACTION})?{_AFTER_CLOCK}"
_DATE = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}}|\d\d?[-/ ]{MONTH}[-/ ]\d{{2,4}}|\d{{8}}"
_DOTTED_CLOCK = rf"\d\d[.-]?\d\d[.-]?\d\d{_FRACTION}{_AFTER_CLOCK}"
_LATE_YEAR = r"(?: (?:19|20)\d\d\b(?! +[VDIWEF] ))?"
_SPELLINGS = (
    rf"{_WEEKDAY}(?:{_DATE})(?:,? +|[T_:-])(?:{CLOCK}|{_DOTTED_CLOCK})",  # 2025-03-14 09:00:00,120
    rf"{_WEEKDAY}{MONTH} +\d\d?,? (?:\d{{4}},? )?{CLOCK}{_LATE_YEAR}",  # Fri Mar 14 09:00:00 2025
    rf"(?:\d\d[-/.]?\d\d )?\d\d?:\d\d:\d\d{_FRACTION}{_AFTER_CLOCK}",  # 03-14 09:00:00.120
    r"\d{6} \d{6}\b|\d{4}-\d\d-\d\d\b",  # 250314 090000, or a date alone
    r"1\d{9}(?:\d{3}|\.\d+)?\b",  # since 1970
    r"(?<=[\[ ])\d+\.\d{6}(?=\])",  # since the machine started
)
STAMP = f"(?>{'|'.join(_SPELLINGS)})"
