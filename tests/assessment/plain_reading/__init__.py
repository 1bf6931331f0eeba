"""The follow-up method read plainly and computed slowly, from the import tables. It shares no code with the product."""

from tests.assessment.plain_reading.concerns import Concerns
from tests.assessment.plain_reading.decisions import Decisions
from tests.assessment.plain_reading.groups import GroupReading
from tests.assessment.plain_reading.records import Records
from tests.assessment.plain_reading.sifs import SifReading


class Reading:
    """`tables` maps each kind of table to its rows, with dates as dates and empty cells left out."""

    def __init__(self, tables, as_of):
        records = Records(tables, as_of)
        self.groups = {name: GroupReading(records, name) for name in records.groups}
        self.sifs = [SifReading(records, self.groups, row) for row in tables["sifs"]]
        self.concerns = Concerns(records, self.groups, self.sifs)
        self.decisions = Decisions(self.groups, self.sifs, self.concerns)

    def report(self):
        return {
            "groups": [group.figures() | self.decisions.advice(group) for group in self.groups.values()],
            "sifs": [sif.figures() | self.concerns.verdict(sif) for sif in self.sifs],
        }
