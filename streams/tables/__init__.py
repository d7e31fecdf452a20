"""Folders of result tables: writing them and reading them back."""
