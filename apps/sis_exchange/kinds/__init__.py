"""The kinds of table, their columns, and the other names that headings and codes go by."""

from sis_exchange.kinds.catalogue import KINDS, Kind, kind_named
from sis_exchange.kinds.columns import Column, Type

__all__ = ["KINDS", "Column", "Kind", "Type", "kind_named"]
