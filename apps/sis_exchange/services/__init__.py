from sis_exchange.services.importing import import_delivery, import_files, import_paths, import_records

__all__ = ["import_delivery", "import_files", "import_paths", "import_records"]
