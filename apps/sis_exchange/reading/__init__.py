"""From files, or from rows of JSON, to tables of checked values. Nothing here reads the database."""

from sis_exchange.reading.files import read_files
from sis_exchange.reading.options import Options, SavedMapping
from sis_exchange.reading.records import read_records
from sis_exchange.reading.tables import ABSENT, Delivery, Invalid, Reading, Table

__all__ = ["ABSENT", "Delivery", "Invalid", "Options", "Reading", "SavedMapping", "Table", "read_files", "read_records"]
