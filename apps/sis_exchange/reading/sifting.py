"""Leaving out the rows that are no records, such as deleted orders. Each is counted and named."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from sis_core.tables.base import rows_in_words, shorten
from sis_events.vocabulary import FAILURE_MODES
from sis_exchange.asking import Asker
from sis_exchange.kinds.codes import is_below_sil_1
from sis_exchange.questions import Question
from sis_exchange.reading.tables import Invalid, Table, is_empty

LEAVE_OUT = "leave-out"
READ = "read"
_DELETED = re.compile(
    r"(?<!not )(?<!ikke )\b(dlfl|dlt|lövm|lökz|can|canc|cncl|cancell?ed|deleted|void|voided|storniert|gelöscht"
    r"|kansellert|slettet|annullert)\b(?! be\b)"
)
_GONE = re.compile(r"removed|decommission|demolish|spare|future|inactive|out of service|not in|fjernet|ute av drift")
_PENDING = re.compile(r"planned|scheduled|due|overdue|postponed|deferred|not (done|tested)|planlagt|utsatt|ikke utført")
_PREVENTIVE = re.compile(r"(pm|ppm|pdm|fv|prev)( +[-–].*)?|(prevent|predictive|forebyggende|vorbeugend).*")
_SAP_ORDER_TYPE = re.compile(r"[pz]m\d\d")  # each plant gives these its own meanings
_FAILURES = FAILURE_MODES.keys() - {"OTH", "UNK", "SER"}


def sifted(table: Table, asker: Asker) -> Table:
    """Gives the table without its deleted, cancelled, preventive and planned rows, and its SIFs below SIL 1."""
    for field in ("status", "user_status"):
        deleted = _where(table, field, _DELETED.search)
        table = left_out(table, deleted, "deleted", "marked as deleted or cancelled", asker, field)
    if table.kind.name in ("tags", "sifs") and (gone := _where(table, "status", _GONE.search)):
        message = (
            "By its status this is not in service, but a status gives no date, so it counts as in service. "
            f"Give the day it went out, or remove {rows_in_words(table.rows[at] for at in gone)}."
        )
        asker.warnings.add(table.source, message, table.rows[gone[0]], table.headings["status"])
    if "work_type" in table.columns:
        table = _without_preventive(table, asker)
    if "planned" in table.columns:
        rows = enumerate(zip(table.columns["planned"], table.cells("date"), table.cells("result"), strict=True))
        planned = [at for at, (plan, day, result) in rows if plan and is_empty(day) and _is_no_result(result)]
        table = left_out(table, planned, "planned", "planned and not yet done", asker, "planned", can_be_read=False)
    if table.kind.name == "tests":
        pending = [at for at in _where(table, "status", _PENDING.fullmatch) if table.columns["result"][at] != "fail"]
        table = left_out(table, pending, "pending", "marked as not done", asker, "status")
    if table.kind.name == "sifs":
        table = _without_unrated(table, asker)
    return table


def left_out(
    table: Table,
    positions: Sequence[int],
    subject: str,
    why: str,
    asker: Asker,
    field: str = "",
    can_be_read: bool = True,
) -> Table:
    """Gives the table without these rows, unless the user has answered that they are to be read."""
    if not positions:
        return table
    text = f"{counted(table, positions)} {why}, and left out: {named(table, positions)}."
    heading = table.headings.get(field, "")
    if not can_be_read:
        asker.warnings.add(table.source, text, column=heading)
        return table.without(positions)
    choices = {LEAVE_OUT: "Leave them out", READ: "Import them"}
    answer = asker.answer(Question("rows", subject, table.source, text, choices, assumed=LEAVE_OUT), column=heading)
    return table if answer == READ else table.without(positions)


def counted(table: Table, positions: Sequence[int]) -> str:
    """Begins a sentence about these rows."""
    count = len({table.rows[at] for at in positions})
    return "1 row is" if count == 1 else f"{count:,} rows are"


def named(table: Table, positions: Sequence[int]) -> str:
    """Names rows by their numbers, and the first few by their records too."""
    names = table.cells(next((field for field in ("name", "tag", "sif") if field in table.columns), ""))
    examples = list(dict.fromkeys(names[at] for at in positions[:50] if isinstance(names[at], str)))
    rows = rows_in_words((table.rows[at] for at in positions), most=50)
    if not examples:
        return rows
    return f"{rows} ({', '.join(map(shorten, examples[:5]))}{' and more' * (len(examples) > 5)})"


def _where(table: Table, field: str, says: Callable[[str], object]) -> list[int]:
    values = table.columns.get(field, [])
    found = {value for value in set(values) if isinstance(value, str) and says(value.casefold().strip())}
    return [at for at, value in enumerate(values) if value in found] if found else []


def _is_no_result(result: object) -> bool:
    return is_empty(result) or (isinstance(result, Invalid) and bool(_PENDING.fullmatch(result.written.casefold())))


def _without_preventive(table: Table, asker: Asker) -> Table:
    """Leaves out the preventive orders, but for those that found a failure."""
    modes = table.cells("failure_mode")
    classes = table.cells("classification")
    findings = {at for at in range(len(table.rows)) if modes[at] in _FAILURES or not is_empty(classes[at])}
    preventive = _where(table, "work_type", _PREVENTIVE.fullmatch)
    if kept := [at for at in preventive if at in findings]:
        message = f"{counted(table, kept)} preventive, but kept for a failure mode or a class: {named(table, kept)}."
        asker.warnings.add(table.source, message, column=table.headings["work_type"])
    by_type = defaultdict(list)
    for at in _where(table, "work_type", _SAP_ORDER_TYPE.fullmatch):
        if at not in findings:
            by_type[table.columns["work_type"][at].upper()].append(at)
    plain = [at for at in preventive if at not in findings]
    for code, positions in by_type.items():
        text = f"{counted(table, positions)} of the order type {code}, and read as failure reports. Is it preventive?"
        choices = {READ: "No, import them", LEAVE_OUT: "Yes, leave them out"}
        if asker.answer(Question("rows", code, table.source, text, choices, assumed=READ)) == LEAVE_OUT:
            plain += positions
    return left_out(table, sorted(plain), "preventive", "marked as preventive work", asker, "work_type")


def _without_unrated(table: Table, asker: Asker) -> Table:
    sils = table.cells("sil")
    unrated = [at for at, sil in enumerate(sils) if isinstance(sil, Invalid) and is_below_sil_1(sil.written)]
    if not unrated:
        return table
    text = f"{counted(table, unrated)} below SIL 1, and left out: {named(table, unrated)}."
    choices = {LEAVE_OUT: "Leave them out", "1": "Follow them up as SIL 1"}
    question = Question("rows", "below-sil-1", table.source, text, choices, assumed=LEAVE_OUT)
    if asker.answer(question, column=table.headings["sil"]) == LEAVE_OUT:
        return table.without(unrated)
    raised = set(unrated)
    return table.having("sil", [1 if at in raised else sil for at, sil in enumerate(sils)])
