"""The phrase rules: what in a text speaks for which failure mode. patterns.py explains how they are written."""

from enum import Enum, Flag, auto
from typing import NamedTuple


class Family(Flag):
    """Equipment types that fail in the same ways."""

    CLOSER = auto()  # a valve that is safe when closed
    OPENER = auto()
    RELIEF = auto()
    VALVE = auto()  # one whose safe position its type does not tell
    TRANSMITTER = auto()
    DETECTOR = auto()
    LOGIC = auto()
    PUMP = auto()
    OTHER = auto()


ANY = ~Family(0)
VALVES = Family.CLOSER | Family.OPENER | Family.RELIEF | Family.VALVE
OPENING = Family.OPENER | Family.RELIEF
SENSORS = Family.TRANSMITTER | Family.DETECTOR
ELECTRONIC = SENSORS | Family.LOGIC

# The first that the equipment type matches applies.
FAMILIES = [
    (Family.DETECTOR, "detector, gas detect|transmitter"),
    (Family.RELIEF, "relief, pressure safety valve"),
    (Family.VALVE, "solenoid"),
    (Family.OPENER, "opener"),
    (Family.CLOSER, "closer, trip|esd|close|isolation ~ valve"),
    (Family.VALVE, "valve|actuator"),
    (Family.TRANSMITTER, "transmitter"),
    (Family.LOGIC, "logic|relay|card|button"),
    (Family.PUMP, "pump"),
]


# Where the type tells nothing, a text may name just one of these.
NAMED = {Family.VALVE: "valve", Family.TRANSMITTER: "transmitter", Family.DETECTOR: "detector", Family.LOGIC: "logic"}


class Says(Enum):
    """What a sign says of the safety function."""

    DID_NOT_ACT = auto()  # when it was called on, which no diagnostics foresaw
    UNABLE = auto()  # it could not have acted
    TOO_FAR = auto()  # dangerous, unless the text says that it is within its limit
    SOME_WAY = auto()  # degraded if the text says that it is small, and dangerous if beyond its limit
    FAULT = auto()  # dangerous, of the kind that diagnostics find
    SAFE = auto()
    DEGRADED = auto()
    NON_CRITICAL = auto()


class Sign(NamedTuple):
    says: Says
    mode: str
    families: Family
    patterns: str
    if_cleared: bool = False  # a dangerous failure can look the same, so the text must say that the function works


_SHUT = "close|closed"
_WORKS = "move|trip|work|respond|release|vent|detect|start"
_FLAW = "damage|corroded|loose|missing|faded|dirty|wet"
_BAD = f"{_FLAW}|broken|fault|fail|burnt|dead|wrong|not_work|off|lost|erratic"
_SYMPTOM = "leak|passing|stuck|sticky|damage|corroded|drift|plugged|frozen|slow|wet|dirty|erratic|spurious|ice"
_PART = "transmitter|detector|card|logic|relay|signal|read|comms"
_CAUSE = "ice|dirty|corroded|paint"

# “No leak found”: neither a symptom nor an alarming denial.
DENIED = f"""
    no|not sign? sign? of? gland|seat|air|gas? {_SYMPTOM} and {_SYMPTOM} found|detect?,
    no|not sign? sign? of? gland|seat|air|gas? {_SYMPTOM} found|detect?, {_SYMPTOM} not found|confirm,
    no|not caused ~ trip|esd, no spurious trip|alarm, no problem|fault ~ work|read|signal,
    no other? action need|limit, checked|check of {_SYMPTOM} .? no {_SYMPTOM}? found
"""
# The function works. These count only before any word of a repair, since afterwards everything does.
CLEARED = f"""
    {_WORKS}|signal|read|test|transmitter|valve|detector|logic|calibration ~ ok, pass|passes test, card work,
    ok {_WORKS}|signal|read, within ~ limit|time|range, within limit?, below ~ limit, hold tight, move fully,
    ok during test|ccr, tight during test
"""
STILL_CLEARED = f"""
    still ~ within|below|ok ~ limit?, still {_WORKS}|read|reach ~ ok?, trip|setpoint still reach, no|not ~ affect,
    cosmetic only, only cosmetic, confirm ~ move, ok otherwise, otherwise ok, no lost of work|trip,
    as found ~ within|ok ~ limit?
"""
# A valve must have reached its own safe position.
_ARRIVED = "{0} ~ ok|confirm, {0} fully, fully {0}, {0} and? tight, confirm|found|checked valve? is? fully? {0} local?"
IN_SAFE_POSITION = {
    Family.CLOSER: _ARRIVED.format(_SHUT),
    Family.VALVE: _ARRIVED.format(_SHUT),
    Family.OPENER: _ARRIVED.format("open"),
    Family.RELIEF: _ARRIVED.format("open|lift"),
}
WITHIN = "within, below ~ limit, near ~ limit"
BEYOND = """
    beyond ~ limit|setpoint|time, beyond calibration, not ~ within, not meet|met, limit ~ beyond, not ok,
    fail ~ test, test|calibration ~ fail, fail ~ calibration, major, high|increase than ~ limit,
    leak|passing|drift|time ~ high, x|times ~ limit
"""
SLIGHT = "minor|warning"
NOT_ANNOUNCED = """
    no|not sign? fault|diagnostics|drift|ccr|system? alarm|warning|diagnostics|status|feedback,
    no fault ... ccr|read|feedback|detect|raised|reported,
    no|not ~ read|detect|reported|raised ~ fault|diagnostics, diagnostics|alarm|status ... not|no|ok|missed,
    not detect, no ~ ccr, read ~ ok ~ ccr, ccr ~ ok, ok status, missed ~ diagnostics
"""
ANNOUNCED = """
    diagnostics ~ alarm|detect|fault|fail|read|reported|status|warning|trip|found, hart ~ alarm|warning,
    detect|found|reported|alarm|fault|fail ~ .? by|during? diagnostics,
    fault|fail|drift|offscale|comms|card|optics|beam|plugged|dirty|system|transmitter|lost ~ alarm,
    alarm ~ fault|fail|drift|offscale|plugged|dirty|lost|optics, fault ~ ccr|status|signal|lamp|feedback,
    fault read, ccr|logic|system|detector|transmitter|card ~ read|detect|reported ~ fault|fail, status fault,
    offscale, read|reported|went|during|raised|detect|into|goes fault,
    optics|detector|transmitter|card|beam|signal fault, beam plugged fault,
    fault|fail|lost|dead ... .? alarm ~ ccr, fault|fail|lost|dead ... .? ccr|automatic alarm,
    fault|fail|lost ... .? alarm raised|came|read|received, fault|fail . alarm
"""
# A person did this, or something kept the alarm from those who would have acted on it.
UNANNOUNCEABLE = "bypass|isolated|covered|stay|missed|hinder|local|only|setpoint|dustcap|round"
# How it was found, where that was not by diagnostics. The first that matches applies.
FOUND_BY = [
    ("functional test", "test|calibration, during tagword, applied|injected|exposed"),
    ("on demand", "during|after ~ demand|esd|trip, during opener, demand trip|gas, esd|trip signal|demand"),
    ("inspection", "inspection"),
    ("casual observation", "round"),
]
# These leave the function in doubt, unless the text says that it works.
UNSETTLING = """
    fail|fault|broken|burnt|lost|wrong|stop|test|calibration|demand|setpoint|hightrip|drift|low|high|after|lel|offscale,
    sensitivity|impulse|manifold|respond|reach|seat|optics|beam|solenoid|trip|esd|work|close|closed|open|lift|move|hold,
    stem|relay|vent|release|range|time|diagnostics|alarm, during tagword, # s|min|%|ma
"""
# These do so even then, if they come after it: “output OK at zero, fails at the top”.
RESERVATIONS = "fail|fault|broken|lost|wrong|stop|low|setpoint|hightrip|offscale, # s|min|%"

# Parts that the function does without. What is said of them is taken out before the other rules read the text.
ACCESSORIES = [
    Sign(Says.NON_CRITICAL, "SER", ANY, "no fault|fail|problem found|detect, not ~ reproduce|reproduced|recreate"),
    Sign(
        Says.NON_CRITICAL,
        "SER",
        ANY,
        f"""label|lamp ~ {_BAD}, lamp ~ not lit|during, {_BAD}|no|repair|need|new ~ label|lamp,
        paper ~ {_BAD}|change|not_change, wrong|change ~ paper, display|shelter ~ {_FLAW}|broken,
        {_FLAW}|broken ~ display|shelter, wrong plant ~ display, display erratic|off, local display ~ {_BAD},
        fan ~ {_BAD}|stop, {_BAD}|repair ~ fan, fan|shelter filter ~ plugged""",
    ),
    Sign(
        Says.NON_CRITICAL,
        "SER",
        ANY,
        f"""display ~ {_BAD}|frozen|stuck|not_read|no_read, no|fault|dead|wrong local? display""",
        if_cleared=True,
    ),
    Sign(
        Says.NON_CRITICAL,
        "SER",
        VALVES,
        f"""feedback ~ no|not ~ feedback|read|signal|work|trip|made|make {_SHUT}|open?,
        no|wrong|lost|missing|fault|erratic {_SHUT}|open|position? feedback|signal,
        feedback ~ {_BAD}|stuck|misaligned|sticky|repair|drift, {_BAD} during? feedback,
        ccr ~ read ~ open|closed|partly|move""",
        if_cleared=True,
    ),
    Sign(
        Says.DEGRADED,
        "OTH",
        ANY,
        f"""tracing ~ {_BAD}|trip, no tracing, battery ~ {_BAD}|low|alarm|warning, low battery,
        redundant power|logic|comms ~ {_BAD}, {_BAD} ~ redundant power|logic|comms, redundant lost,
        lost of? redundant . logic|card|power ~ lost|fail, shelter temperature ~ high, high shelter temperature,
        one ~ power|comms ~ {_BAD}, power b? fail|fault|dead|lost ~ .? ~ redundant|b""",
    ),
    Sign(
        Says.SAFE, "FTO", Family.CLOSER, "not fully? open, stuck|fail during? closed position?, slow ~ open, open slow"
    ),
    Sign(Says.SAFE, "FTC", OPENING, f"not fully? {_SHUT}, stuck|fail during? open position?, slow ~ close, close slow"),
    Sign(
        Says.SAFE,
        "SPO",
        ANY,
        "not reset, no gas ~ present|found|confirm|area, during no gas, high? alarm ... .? no gas",
    ),
]

SIGNS = [
    Sign(
        Says.DID_NOT_ACT,
        "FTC",
        VALVES & ~OPENING | Family.OTHER,
        f"""not ~ {_SHUT}, no|fail close, stay|stuck|fail|still|stop|hold ~ open, open during trip|esd,
        only ~ {_SHUT} ~ #|partly, {_SHUT} only? of? # %, # % open|closed, partly {_SHUT}|open, {_SHUT} ~ partly,
        confirm|found valve? is? open, not ~ seat, {_SHUT} only""",
    ),
    Sign(
        Says.DID_NOT_ACT,
        "FTO",
        OPENING,
        """not ~ open|lift, no|fail open|lift, stay|stuck|fail|still|stop ~ closed|close, only ~ open ~ #|partly,
        open only? of? # %, # % open, partly open, open ~ partly, open only, confirm|found valve? is? closed,
        no water|flow, plugged|ice, lift|open ~ high|beyond, setpoint ~ high""",
    ),
    Sign(Says.DID_NOT_ACT, "FTS", Family.PUMP, "not ~ start, no start, start ~ fail"),
    Sign(
        Says.DID_NOT_ACT,
        "",
        VALVES,
        f"""not ~ move|vent|release|respond|reach|work|trip, no move|respond|vent|action,
        stop ~ #|partly|short|before, stop|stuck ~ move, only ~ move|reach, move ~ only|partly,
        coax ~ close|closed|open|move, stuck|frozen|weld, close|closed|open|move ... coax, stem|actuator ~ broken,
        broken ~ stem, solenoid|vent ~ plugged, plugged ~ vent|solenoid, bypass, stay ~ energised|position|put,
        not ~ safe_state, stem|actuator ~ lost, hinder ~ {_SHUT}|open|move|valve, solenoid|vent ~ covered,
        only ~ # %, missed ~ demand|signal, no happened|happens, shelter|housing ~ stay during place|actuator""",
    ),
    Sign(
        Says.DID_NOT_ACT,
        "FTF",
        ~VALVES,
        """not ~ trip|release|open|close|stop|switch|transmitter|vote|logic, no trip|action|esd|release, trip not,
        hightrip|setpoint not reach ... test, stay|stuck ~ energised|closed|high|during_., weld, still energised,
        trip ~ slow|beyond|high_than, no|not ~ alarm ~ gas|test|lel|setpoint|hightrip|applied,
        gas|test|lel ... .? no|not alarm, trip ~ missing|missed, missed|missing ~ trip""",
    ),
    Sign(
        Says.DID_NOT_ACT,
        "",
        ANY,
        """test|calibration fail, fail ~ test|demand|calibration, test not ok, not pass|ok ~ test,
        fail during ~ esd|trip, fail during? tagword""",
    ),
    Sign(
        Says.UNABLE,
        "NOO",
        SENSORS,
        f"""frozen|stuck, not|no ~ respond|change, not|no detect|move|increase ~ gas|test|lel|level|pressure,
        no read|signal ~ gas|test|applied, stay ~ #|zero|same, read same, impulse|manifold ~ plugged|ice|tight,
        plugged|ice|tight ~ impulse|manifold, manifold ~ closed|close|open, manifold ~ stay,
        dustcap ... stay|missed|during|not, stay|missed|found ~ dustcap, bag|plastic beyond|during|around,
        stay ~ signal mode, not ~ reach ~ transmitter|detector, isolated, covered, not read ~ gas|test,
        shelter|bag|plastic ~ stay, stay ~ shelter|bag, filter|optics|detector|transmitter ~ plugged|tight,
        plugged|tight filter|optics, paint ~ optics|filter, optics|filter ~ paint, {_CAUSE} ~ plugged, not ~ work""",
    ),
    Sign(
        Says.UNABLE,
        "FTF",
        ~VALVES,
        """bypass, wrong ~ setpoint|range|logic|gas|cable, setpoint|range|logic|cable ~ wrong,
        setpoint ~ high|beyond, logic drift, missing ~ logic, range|logic|setpoint ... instead|against,
        view ~ plugged|covered, plugged ~ view, misaligned""",
    ),
    Sign(Says.UNABLE, "FTF", Family.LOGIC | Family.PUMP | Family.OTHER, "stuck|frozen, not|no ~ respond|work|change"),
    Sign(Says.UNABLE, "", ANY, "danger, not ~ available, not ~ safe_state"),
    Sign(Says.TOO_FAR, "DOP", ANY, f"slow, {_SHUT}|open|move|respond time ~ beyond|long|high, long ~ time"),
    Sign(
        Says.TOO_FAR,
        "LCP",
        Family.CLOSER | Family.VALVE,
        """passing, seat ~ leak, leak ~ seat|closed, not ~ tight, not hold, leak test ~ fail|beyond,
        closed ~ leak, leak rate""",
    ),
    Sign(
        Says.TOO_FAR,
        "LOO",
        SENSORS,
        """read|signal|respond ~ low|below, low read|respond|signal|sensitivity, # %|pressure|lel? low, only ~ #,
        sensitivity ~ low|lost, lost ~ sensitivity, drift ~ low|off_low""",
    ),
    Sign(Says.TOO_FAR, "LOO", Family.PUMP, "low ~ pressure|flow|capacity, pressure|flow|capacity ~ low|below"),
    Sign(
        Says.SOME_WAY, "DOP", VALVES, f"sticky, {_SHUT}|open|move time ~ increase, increase ~ time, {_SHUT}|move time"
    ),
    Sign(Says.SOME_WAY, "HIO", SENSORS, "read|signal ~ high, high read, # %|pressure|lel? high"),
    Sign(
        Says.SOME_WAY,
        "AIR",
        SENSORS,
        """calibration ~ minor drift, minor drift of? # %, drift, beyond calibration|limit, read ~ wrong|off,
        wrong read, # % off""",
    ),
    Sign(
        Says.SOME_WAY, "AIR", Family.DETECTOR, "optics|filter|detector ~ dirty|wet, dirty|wet ~ optics|filter|detector"
    ),
    Sign(
        Says.FAULT,
        "NOO",
        ELECTRONIC,
        f"""{_PART}|optics|power|cable ~ fault|fail|dead|lost|burnt|broken,
        fault|fail|dead|lost ~ {_PART}|power|alarm, broken cable, no signal|read|comms|power, offscale,
        beam plugged, plugged beam, diagnostics ~ alarm|detect|drift, fault""",
    ),
    Sign(Says.FAULT, "FTF", VALVES | Family.PUMP, "diagnostics ... fault|fail|alarm|offscale"),
    Sign(
        Says.SAFE,
        "SPO",
        ANY,
        """spurious ~ trip|alarm|esd|release|detect|signal|gas|start, trip|alarm|esd|release|start ... spurious,
        went|move|trip|fail ~ safe_state, trip|lift|alarm ~ early, early trip|lift""",
    ),
    Sign(
        Says.SAFE,
        "SPO",
        ~VALVES,
        """caused ~ trip|esd, plant trip, trip ~ plant, trip ... ok plant|pressure|level|range,
        trip ... .? plant|pressure|level ok, high|offscale ... .? trip""",
    ),
    Sign(
        Says.SAFE,
        "SPO",
        Family.CLOSER | Family.VALVE,
        f"""{_SHUT} ... spurious, spurious ~ {_SHUT}, drift closed, went|trip {_SHUT}, caused ~ {_SHUT},
        {_SHUT} ~ lost ~ air|power, coil|power|air ~ burnt|fail|lost|broken ... .? and? valve {_SHUT}|trip,
        {_SHUT} ~ air|power ~ lost|fail, lost ~ air|power ... .? valve {_SHUT}, {_SHUT} during ok? work|plant""",
    ),
    Sign(
        Says.SAFE,
        "SPO",
        OPENING,
        """open|lift ... spurious, spurious ~ open|lift, went open, open ~ early, lift ~ below|low,
        open ~ lost ~ air|power, open ~ air|power ~ lost|fail,
        coil|power|air ~ burnt|fail|lost ... .? and? valve open|trip, lost ~ air|power ... .? valve open""",
    ),
    Sign(Says.SAFE, "SPO", Family.LOGIC, "coil|card|power ~ burnt|fail|fault ... .? ~ trip|release"),
    Sign(Says.DEGRADED, "LCP", OPENING, "passing, seat ~ leak, leak ~ seat|flare, not ~ tight"),
    Sign(Says.DEGRADED, "ELU", ANY, "air|actuator ~ leak, leak ~ air|actuator"),
    Sign(Says.DEGRADED, "ELP", ANY, "gland|stem ~ leak, leak ~ gland|stem"),
    Sign(Says.DEGRADED, "ELP", ANY, "minor ~ leak"),
    Sign(Says.DEGRADED, "ERO", SENSORS, "erratic"),
    Sign(Says.DEGRADED, "AIR", Family.DETECTOR, "optics|dirty ~ warning, warning ~ optics|dirty"),
    Sign(
        Says.NON_CRITICAL,
        "SER",
        ANY,
        f"""paint ~ {_FLAW}|need, {_FLAW}|need|of paint, cosmetic ~ corroded|damage?, housing ~ loose|missing,
        loose|missing ~ housing, routine ~ repair""",
    ),
    Sign(
        Says.DEGRADED,
        "STD",
        ANY,
        "housing|gland|actuator ~ corroded|damage, corroded|damage ~ housing|gland|actuator, minor corroded",
    ),
    Sign(Says.DEGRADED, "STD", ANY, "wet|water ~ cable|housing, cable|housing ~ wet"),
    Sign(Says.NON_CRITICAL, "SER", ANY, "cable ~ damage|loose|corroded|missing, damage|loose ~ cable", if_cleared=True),
    Sign(Says.DEGRADED, "STD", ANY, "major? corroded|damage|wet|leak", if_cleared=True),
]
