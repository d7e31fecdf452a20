"""What all importers share to read users' files: tables, workbooks, archives, numbers and dates."""
