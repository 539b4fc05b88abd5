"""Reads, generates and downloads cases. The way in is `catalogue.py`, which finds any of them."""
