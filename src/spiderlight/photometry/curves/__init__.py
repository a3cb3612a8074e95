"""Finished light curves: tables and archives."""
