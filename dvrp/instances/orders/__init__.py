"""Reads a user's own table of orders, in CSV or a workbook. The way in is `table.py`."""
