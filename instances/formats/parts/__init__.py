"""Parts lists: a spreadsheet with a row for each type of component."""
