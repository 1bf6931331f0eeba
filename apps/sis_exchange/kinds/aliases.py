"""The other names that columns go by: in spreadsheets (English, Norwegian), SAP (also German, technical) and Maximo."""

from itertools import product
from typing import NamedTuple


def _joined(firsts: str, seconds: str) -> str:
    """Gives each of the first words with each of the second, in either order."""
    pairs = product(firsts.split("|"), seconds.split("|"))
    return "|".join(f"{first} {second}|{second} {first}" for first, second in pairs)


def _rate(letters: str) -> str:
    return _joined(letters, "lambda|λ|rate|failure rate|failure rates|feilrate|feilrater|sviktrate")


_LOCATION = (
    "tag no|tag number|tag name|tag id|tag nr|tagnummer|instrument tag|equipment tag|device tag|valve tag"
    "|functional location|functional loc|funct location|func loc|funcloc|floc|tplnr|strno|technischer platz"
    "|techn platz|technplatz|funksjonell lokasjon|funksjonslokasjon|teknisk plass|location|lokasjon"
)
# What the tag is taken from if a list has no location, or a row's location is not a tag.
ASSET = "assetnum|asset|asset number|equipment|equnr|utstyr"
# What an instrument index has in place of a group.
TYPES = (
    "equipment type|instrument type|type of equipment|type of instrument|instr type|inst type|component type"
    "|equipment class|utstyrstype|komponenttype|device type|type"
)
_SIF = (
    "sif id|sif no|sif nr|sif number|sif nummer|sif tag|sif ref|sif reference|sif name|sif navn|safety function"
    "|safety function id|safety instrumented function|sikkerhetsfunksjon|function id|function no|function number"
)
_DESCRIPTION = "beskrivelse|desc|descr"
_INTERVAL = (
    "interval|test interval|current interval|current test interval|proof test interval|proof interval|pti|ti|τ|tau"
    "|test period|testintervall|intervall|prüfintervall|test frequency|proof test frequency|testfrekvens"
)
_SENSORS = "sensor|sensors|initiator|initiators|input|inputs|transmitters|sensorer|initiatorer|givere|giver"
_LOGIC = "logic solver|logic solvers|logic|ls|plc|logikk|logikkenhet|logikkløser"
_FINALS = (
    "final element|final elements|fe|output|outputs|valves|actuators|sluttelement|sluttelementer|pådragsorgan"
    "|pådragsorganer|ventiler"
)
_TAGS = "tag|tags|tag no|tag numbers|tagnr"
VOTINGS = "voting|architecture|vote|moon|configuration|voting logic|votering|arkitektur"
_PARTIAL = "partial|partial test|partial stroke|partial stroke test|pst|pvst|delslag|delslagstest"
# Headings of a result that is written as yes or no.
PASSED = "passed|pass|ok|test ok|godkjent|bestått"
FAILED = "failed|fail|feilet"
_WORK_ORDER = "wonum|work order|work order number|work order no|wo|wo no|wo number|arbeidsordre|ao|order|aufnr|ordre"
_BYPASS = "bypass|override|inhibit|overbroing"
_STATUS = "system status|sys status|systemstatus|sttxt|status|wo status"

# By column, or by kind and column. Where a table has several of a column's names, the earliest here is used.
ALIASES = {
    "tag": _LOCATION,
    "group": "equipment group|group name|gruppe|utstyrsgruppe",
    "sif": _SIF,
    "description": _DESCRIPTION,
    "equipment_type": TYPES,
    "design_rate": f"design failure rate|design lambda|{_rate('du|dangerous undetected')}|dangerous undetected",
    "design_interval_months": "design interval|design test interval|designintervall",
    "interval_months": _INTERVAL,
    "max_interval_months": "max interval|maximum interval|maks intervall",
    "partial_interval_months": _joined(_PARTIAL, "interval|intervall|frequency"),
    "partial_coverage": _joined(_PARTIAL, "coverage|dekningsgrad"),
    "proof_test_coverage": "ptc|cpt|test coverage|proof coverage|testdekning|testdekningsgrad",
    "safe_failure_fraction": "sff",
    "dd_rate": f"{_rate('dd|dangerous detected')}|dangerous detected",
    "safe_rate": _rate("s|safe"),
    "fixed_pfd": "certified pfd",
    "repair_hours": "repair time|mttr|mrt|mean time to repair|mean time to restore|reparasjonstid",
    "useful_life_years": "useful lifetime|lifetime|levetid",
    "response_time_seconds": "response time|max response time|responstid",
    "safe_state": "sikker tilstand",
    "demand_mode": "mode|mode of operation|operating mode|driftsmodus",
    "mission_years": "mission|mission time",
    "demands_per_year": "demand rate|demand frequency|behovsrate|behovsfrekvens",
    "spurious_trips_per_year": "spurious trip rate|allowed spurious trip rate|max spurious trip rate",
    "in_service": "in service from|in service date|in service since|date in service|installed|installation date"
    "|install date|date installed|commissioned|commissioning date|start-up date|i drift|i drift fra|satt i drift"
    "|idriftsatt|idriftsettelse|installert|installasjonsdato",
    "out_of_service": "out of service from|out of service date|decommissioned|ute av drift|tatt ut av drift",
    "area": "plant area|process area|område",
    "manufacturer": "make|vendor|mfr|produsent|fabrikat",
    "model": "model no|model number|modell|new model",
    "serial": "serial no|serial number|serienummer|new serial|new serial no|new serial number",
    "pfd_requirement": "max pfd|maximum pfd|pfd limit",
    "pfh_requirement": "max pfh|maximum pfh|pfh limit",
    "rrf": "risk reduction factor|risk reduction|min rrf|risikoreduksjon|risikoreduksjonsfaktor",
    "sil": "sil level|safety integrity level|sil nivå|sil class|il",
    "beta": "β|beta factor|β factor|ccf|ccf factor|common cause factor|betafaktor|β faktor",
    "subsystem": "sub-system|delsystem",
    "voting": VOTINGS,
    "channel": "channel no|kanal",
    "date": "dato",
    "time": "klokkeslett|kl|tid",
    "start": "start date|from|from date|date applied|fra|fra dato|startdato|"
    f"{_joined(_BYPASS, 'start|on|set|applied')}",
    "end": f"end date|to|to date|date removed|til|til dato|slutt|sluttdato|{_joined(_BYPASS, 'end|off|removed')}",
    "allowed_hours": "max duration|maximum duration|allowed duration|permitted duration|tillatt varighet",
    "approved_by": "approver|authorised by|authorized by|godkjent av",
    "reason": "årsak|begrunnelse",
    "compensating_measure": "compensating measures|kompenserende tiltak",
    "standby_start": "start|start date",
    "standby_end": "end|end date",
    "travel_seconds": "stroke time|closing time|close time|lukketid|gangtid",
    "max_travel_seconds": "max travel time|maximum travel time|max stroke time|max closing time|maks lukketid",
    "mttf_years": "mttf du|mttfd|mttf dangerous|mtbf du|mtbfd|mean time to failure|mtbf|mean time between failures",
    "mttf_safe_years": "mttfs|mttf spurious|mtbf spurious|mttf sp",
    "demand_interval_years": "time between demands|mean time between demands",
    "sensors": f"{_joined(_SENSORS, _TAGS)}|{_SENSORS}",
    "logic_solver": f"{_joined(_LOGIC, _TAGS)}|{_LOGIC}",
    "final_elements": f"{_joined(_FINALS, _TAGS)}|{_FINALS}",
    "sensor_voting": _joined(_SENSORS, VOTINGS),
    "logic_voting": _joined(_LOGIC, VOTINGS),
    "final_voting": _joined(_FINALS, VOTINGS),
    "test_interval_months": _INTERVAL,
    "sensor_interval_months": _joined(_SENSORS, _INTERVAL),
    "logic_interval_months": _joined(_LOGIC, _INTERVAL),
    "final_interval_months": _joined(_FINALS, _INTERVAL),
    "status": _STATUS,
    "user_status": "userstatus|ustxt|anwenderstatus|brukerstatus",
    "work_type": "worktype|order type|auart|auftragsart|maintenance type|activity type|ordretype|arbeidstype"
    "|notification type|notifictn type|notif type|qmart|meldungsart|meldingstype|type",
    "long_text": "long description|description longdescription|ldtext|langtext|langtekst|lang tekst",
    "groups.group": "equipment group|group name|gruppe|utstyrsgruppe|name|equipment|component|device"
    "|instrument|utstyr|komponent",
    "groups.device_type": "type a/b",
    "tags.group": f"equipment group|group name|gruppe|utstyrsgruppe|{TYPES}",
    "tags.description": f"{_DESCRIPTION}|service|service description|tag description|tjeneste",
    "sifs.sif": f"{_SIF}|name",
    "sifs.description": f"{_DESCRIPTION}|sif description|function description|funksjonsbeskrivelse",
    "tests.date": "test date|date tested|tested|tested on|date of test|proof test date|testdato|dato testet|testet"
    "|prüfdatum|actfinish|actual finish|dato|datum|last test|last test date|last tested|sist testet",
    "tests.time": "test time|klokkeslett|kl",
    "tests.tester": "tested by|technician|performed by|utført av|testet av|tekniker",
    "tests.work_order": _WORK_ORDER,
    "tests.result": "test result|proof test result|pass/fail|ok/not ok|resultat|testresultat|ergebnis|verdict"
    f"|test status|outcome|test outcome|{PASSED}|{FAILED}",
    "tests.kind": "test kind|test type|type of test|testtype|type test|type",
    "tests.note": "notes|comment|comments|remark|remarks|kommentar|merknad|merknader",
    "tests.as_found": "as found result|result as found|as found condition|som funnet",
    "tests.as_left": "as left result|result as left|as left condition|som forlatt",
    "replacements.date": "replacement date|date replaced|replaced on|byttedato|utskiftingsdato|dato",
    "demands.kind": "demand type|trip type|type",
    "demands.date": "demand date|trip date|dato",
    "notifications.notification": "notification no|notifictn|notif|notif no|qmnum|meldung|meldungsnummer|meldungsnr"
    f"|notifikasjon|notifikasjonsnr|notifikasjonsnummer|melding|meldingsnr|meldingsnummer|{_WORK_ORDER}",
    "notifications.tag": f"{_LOCATION}|{ASSET}",
    "notifications.date": "malfunct start|malfunction start|malfunction start date|malf start|start of malfunction"
    "|ausvn|störungsbeginn|failure date|faildate|failed date|date of failure|feildato|feil start|feilstart",
    "notifications.time": "malfunction start time|malfunct start time|start of malfunctn (time)|mal start t|auztv"
    "|start malfn t|failure time|klokkeslett",
    "notifications.reported": "notif date|notification date|notifictn date|qmdat|meldungsdatum|meldungsdat|melddatum"
    "|reportdate|reported date|date reported|meldingsdato|meldt dato|rapportert|datum|created on|erdat|angelegt am"
    "|opprettet|dato",
    "notifications.reported_time": "notif time|notification time|notifictn time|mzeit|meldungszeit|meldezeit",
    "notifications.text": "short text|qmtxt|kurztext|korttekst|kort tekst|description|beschreibung|beskrivelse"
    "|summary|tekst",
    "notifications.failure_mode": "damage code|fecod|schadenscode|schadensbild|problemcode|problem|feilmode"
    "|feilmodus|sviktmodus|skadekode",
    "notifications.classification": "failure classification|klassifisering|feilklassifisering",
    "notifications.detection": "method of detection|deteksjonsmetode|oppdagelsesmetode",
    "notifications.repaired": "repair date|date repaired|malfunct end|malfunction end|malfunction end date|malf end"
    "|end of malfunction|ausbs|störungsende|actfinish|actual finish|reparert|reparert dato|feil slutt",
    "notifications.repaired_time": "malfunction end time|malfunct end time|end of malfunctn (time)|mal end t|auztb"
    "|end malfn t",
}

# Headings that may be a column, and may as well be something else. They are asked about.
DOUBTFUL = {
    "sifs.pfd_requirement": "pfd|pfdavg|pfd average",
    "sifs.pfh_requirement": "pfh",
    "groups.design_rate": f"failure rate|lambda|λ|feilrate|sviktrate|{_rate('d|dangerous|total|crit')}",
}


class Qualifiers(NamedTuple):
    """The words by which a heading says that it is the one meant, or that it is its counterpart."""

    meant: frozenset[str]
    other: frozenset[str]


def _qualifiers(meant: str, other: str) -> Qualifiers:
    outdated = "old previous former proposed expected gammel tidligere forrige"
    return Qualifiers(frozenset(meant.split()), frozenset(f"{other} {outdated}".split()))


_REQUIRED = _qualifiers(
    "target required requirement req reqd specified allocated assigned krav påkrevd mål",
    "achieved calculated calc verified actual obtained attained capability capable claimed oppnådd beregnet faktisk",
)
_PLANNED = "planned plan scheduled due next target estimated planlagt neste forventet"
_DONE = _qualifiers("actual performed done completed completion executed faktisk utført", _PLANNED)
_SPECIFIED = _qualifiers("required requirement specified target krav", "achieved calculated measured")
ANY_COLUMN = _qualifiers("", "")
QUALIFIERS = {
    **dict.fromkeys(("sil", "rrf", "pfd_requirement", "pfh_requirement"), _REQUIRED),
    **dict.fromkeys(("tests.date", "replacements.date"), _DONE),
    **dict.fromkeys(("start", "end", "repaired", "in_service"), _qualifiers("actual faktisk", _PLANNED)),
    **dict.fromkeys(("test_interval_months", "response_time_seconds"), _SPECIFIED),
    "date": _qualifiers("", _PLANNED),
}

# Words that show a column to bear on safety, by kind. Such a column is never just listed as not read.
_OF_EQUIPMENT = "λ|lambda|rate|mtt|mtbf|pfd|pfh|interv|frequen|frekv|coverage|dekning|beta|β|sff|\\bdc\\b|\\bpst\\b"
BEARING = {
    "groups": _OF_EQUIPMENT,
    "tags": f"{_OF_EQUIPMENT}|bypass|removed|last test|next test|\\bsi[fl]\\b",
    "sifs": f"{_OF_EQUIPMENT}|\\bsil\\b|rrf|voting|voter|sensor|initiat|final|logic|demand|\\btags?\\b|valve|solenoid",
    "sif-elements": f"{_OF_EQUIPMENT}|voting|voter|stagger|common",
    "tests": "result|fail|feil|pass|found|funn|partial|\\bpst\\b|stroke|leak|lekk|defect|finding|avvik|kind|\\bok\\b",
    "notifications": "malfunct|fail|feil|repair|repar|complet|class|klass|detect|danger|breakdown|delet|cancel",
    "bypasses": "\\bend|remov|restor|until|duration|hours|varighet|slutt",
    "demands": "result|fail|feil|success",
}
