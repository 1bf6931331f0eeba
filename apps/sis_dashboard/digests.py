"""The daily or weekly mail: what awaits a user, what became worse, and what falls due."""

import smtplib
from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple, TypedDict

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from sis_assessment.concerns import STATUSES
from sis_assessment.models import SifResult
from sis_assessment.selectors import Standing, standing
from sis_changes.views.awaiting import things_to_do
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.formatting import counted, one_line
from sis_core.models import Facility, User
from sis_dashboard.models import Digest

FROM_HOUR = 6
DAYS_AHEAD: dict[str, int] = {Digest.Frequency.DAILY: 7, Digest.Frequency.WEEKLY: 14}
MOST_LINES = 15  # of each part
_RANKS: dict[str, int] = {status: rank for rank, status in enumerate(STATUSES)}


class Known(TypedDict):
    statuses: dict[str, str]  # by the id of each SIF that is not OK
    to_shorten: list[int]  # the ids of the groups with that advice


class Line(NamedTuple):
    text: str
    path: str


class News(NamedTuple):
    parts: dict[str, list[Line]]  # by their headings; none is empty
    known: Known


def choose(user: User, frequency: str) -> None:
    """Sets how often the user gets the mail. With no frequency it stops."""
    own = Digest.objects.filter(user=user)
    if not frequency:
        own.delete()
    elif not own.update(frequency=frequency):
        start = {"frequency": frequency, "last_day": today(), "known": news_for(user, frequency, None).known}
        Digest.objects.get_or_create(start, user=user)


def is_due(digest: Digest) -> bool:
    """Says whether a morning has come on which it is to be sent. One that was missed is made up for."""
    now = timezone.localtime()
    morning = today() if now.hour >= FROM_HOUR else today() - timedelta(1)
    if digest.frequency == Digest.Frequency.WEEKLY:
        morning -= timedelta(morning.weekday())
    return digest.last_day < morning and digest.user.is_active and bool(digest.user.email)


def send(digest: Digest) -> bool:
    """Sends the mail if it is due and has something to say, and says whether it did."""
    if not is_due(digest):
        return False
    news = news_for(digest.user, digest.frequency, digest.known)
    if news.parts:
        subject = f"sisfollow, {today()}: {', '.join(heading.lower() for heading in news.parts)}"
        try:
            send_mail(subject, text_of(news), None, [digest.user.email])
        except (OSError, smtplib.SMTPException) as error:
            raise Refusal(f"The mail server did not take the message: {error}") from error
    Digest.objects.filter(pk=digest.pk).update(last_day=today(), known=news.known)
    return bool(news.parts)


def text_of(news: News) -> str:
    parts = [(heading, lines[:MOST_LINES], len(lines[MOST_LINES:])) for heading, lines in news.parts.items()]
    return render_to_string("dashboard/digest_mail.txt", {"parts": parts, "site": settings.SITE_URL})


def news_for(user: User, frequency: str, before: Known | None) -> News:
    """Gives the news of the user's facilities. With nothing to compare with, nothing has become worse."""
    standings = [standing(each) for each in Facility.objects.visible_to(user).filter(retired=False)]
    known: Known = {"statuses": {}, "to_shorten": []}
    worse = _worse_sifs(standings, before, known) + _worse_groups(standings, before, known)
    last_day = today() + timedelta(DAYS_AHEAD[frequency])
    parts = {
        "Became worse": worse,
        "Awaits you": [_to_do(row) for row in things_to_do(user)],
        "Falls due": [line for each in standings for line in _tests_due(each, last_day)],
        "Not up to date": [_doubt(each) for each in standings if _is_behind(each)],
    }
    cleaned = {heading: [line._replace(text=one_line(line.text)) for line in lines] for heading, lines in parts.items()}
    return News({heading: lines for heading, lines in cleaned.items() if lines}, known)


def _worse_sifs(standings: list[Standing], before: Known | None, known: Known) -> list[Line]:
    """Gives the SIFs whose status has fallen, the worst first, and notes each status in `known`."""
    facilities = {each.assessment.pk: each.facility for each in standings if each.assessment}
    results = SifResult.objects.filter(assessment__in=facilities).exclude(status="ok").order_by("severity", "rank")
    lines = []
    rows = results.values_list("assessment", "sif", "sif__name", "status", "reason")
    for assessment, pk, name, status, reason in rows:
        known["statuses"][str(pk)] = status
        earlier = before["statuses"].get(str(pk), "ok") if before else status
        if _RANKS[status] < _RANKS[earlier]:
            facility = facilities[assessment]
            text = f"{facility}: {name} went from {_word(earlier)} to {_word(status)}. {reason}"
            lines.append(Line(text, reverse("sif", args=[facility.code, pk])))
    return lines


def _word(status: str) -> str:
    return "OK" if status == "ok" else status.capitalize()


def _worse_groups(standings: list[Standing], before: Known | None, known: Known) -> list[Line]:
    """Gives the groups that are newly advised a shorter interval, and notes all with that advice in `known`."""
    lines = []
    for each in standings:
        for pk, figures in each.groups().items():
            if figures["advice"] == "shorten":
                known["to_shorten"].append(pk)
                if before and pk not in before["to_shorten"]:
                    text = f"{each.facility}: {figures['group']} should now be tested more often."
                    lines.append(Line(text, reverse("group", args=[each.facility.code, pk])))
    return lines


def _to_do(row: dict[str, object]) -> Line:
    due = f", due {row['due']}" if row["due"] else ""
    return Line(f"{row['facility']}: {row['task']}: {row['what']}{due}", str(row["url"]))


def _tests_due(assessed: Standing, last_day: date) -> list[Line]:
    overdue: Counter[str] = Counter()
    coming: Counter[str] = Counter()
    for row in assessed.rows("due"):
        if row["state"] == "overdue":
            overdue[row["group"]] += 1
        elif (row.get("deferred_to") or row["due"]) <= last_day.isoformat():
            coming[row["group"]] += 1
    path = reverse("tests_due", args=[assessed.facility.code])
    return [
        Line(f"{assessed.facility}: {counted(counts.total(), 'test')} {when} ({_by_group(counts)})", path)
        for when, counts in (("overdue", overdue), (f"due by {last_day}", coming))
        if counts
    ]


def _by_group(counts: Counter[str], most: int = 5) -> str:
    named = ", ".join(f"{count} of {group}" for group, count in counts.most_common(most))
    return f"{named} and others" if len(counts) > most else named


def _is_behind(assessed: Standing) -> bool:
    has_failed = assessed.job is not None and not assessed.job.is_open
    return has_failed or assessed.assessment is None or assessed.assessment.as_of < today()


def _doubt(assessed: Standing) -> Line:
    since = f"since {assessed.assessment.as_of}" if assessed.assessment else "yet"
    text = f"{assessed.facility} has not been assessed {since}, so it may be worse than this mail says."
    return Line(text, reverse("facility", args=[assessed.facility.code]))
