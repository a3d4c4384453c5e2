"""What the name of a column or a group suggests, in several European languages."""

import re
import unicodedata


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


YEAR = _vocabulary("year yr isoyear epiyear mmwryear jahr meldejahr annee ano anio anno jaar")
MONTH = _vocabulary("month monat mois mes mese maand")
WEEK = _vocabulary(
    "week weeks wk epiweek isoweek mmwrweek yearweek yearwk woche meldewoche kalenderwoche kw "
    "semaine semana settimana uge vecka"
)
DAY = _vocabulary("day days tag jour dia giorno dag")
TIME = (
    DAY
    | WEEK
    | _vocabulary(
        "date dates datum meldedatum fecha data dato time times t onset onsets removal removals"
    )
)
BIRTH = _vocabulary("birth dob birthdate born geburtsdatum naissance nacimiento nascimento nascita")
END = _vocabulary("end ending ended ends weekending ende fin")
CUMULATIVE = _vocabulary(
    "cumulative cum cumul cumulated kumulativ kumuliert acumulado acumulados cumules cumulativo"
)
TOTAL = _vocabulary("total totals totale totaal totalt gesamt insgesamt summe sum overall")
COUNT = _vocabulary(
    "cases count counts n incidence freq frequency positive positives confirmed infections onsets "
    "removals falle faelle fallzahl anzahl casos confirmados cas nombre casi positivi aantal antal"
)
CODE = _vocabulary("id code codice codigo fips iso zip index row unnamed")
PLACE = _vocabulary("region district county area state province ward zone site group")
PERSON = _vocabulary("age sex gender alter geschlecht edad sexo sexe idade patient person outcome")

_COUNT_QUALIFIERS = _vocabulary(
    "new daily weekly reported case number num no of de neue fall nuevos novos nouveaux nuovi"
)
_TIME_QUALIFIERS = _vocabulary(
    "of since number num no nr index first case symptom symptoms illness report reported reporting "
    "notification infection outbreak epidemic epi iso mmwr calendar event"
)
_SERIAL_NUMBER = _vocabulary("case no nr number num record")
_RATE = _vocabulary("rate per pct percent avg average mean ratio")
_WHOLE_GROUP = re.compile(r"(grand )?total( .*)?|all( \w+s)?|alle|both( sexes)?|i alt|todos|tous")


def fold(text: str) -> str:
    """A form for comparing names, blind to case, spacing and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(name))
    return set(re.findall(r"[^\W_]+", spaced.casefold()))


def suggests(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def is_calendar_part(name: str, part: frozenset[str]) -> bool:
    """True of 'Year' and 'onset_year', but not of 'year of birth' or 'age in years'."""
    return suggests(name, part) and not suggests(name, BIRTH | PERSON)


def numbers_time(name: str) -> bool:
    """True of 'onset_day' and 'week', but not of 'days in hospital' or 'day of week'."""
    units = TIME | MONTH
    is_weekday = suggests(name, DAY) and suggests(name, WEEK)
    return suggests(name, units) and words(name) <= units | _TIME_QUALIFIERS and not is_weekday


def is_identifier(name: str) -> bool:
    return suggests(name, CODE) or words(name) <= _SERIAL_NUMBER


def means_case_count(name: str) -> bool:
    """True of 'New cases' and 'n', but not of 'Case no.' or 'platelet count'."""
    core = COUNT | TOTAL | CUMULATIVE
    return suggests(name, core) and words(name) <= core | _COUNT_QUALIFIERS


def is_rate(name: str) -> bool:
    return "%" in name or suggests(name, _RATE)


def means_total(label: str) -> bool:
    text = fold(label).strip("*: ")
    return text in TOTAL or bool(_WHOLE_GROUP.fullmatch(text))
