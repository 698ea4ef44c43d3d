"""How well the detector works on one log, as records, tables and a page."""
