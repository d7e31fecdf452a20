"""Fetches the public files of past CAISO days into a folder."""
