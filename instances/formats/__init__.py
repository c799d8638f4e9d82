"""Reads and writes instance files.

load_save.py                 the entry: `load`, `save` and `from_dict`
json_text.py, json_keys.py   the JSON format: its text, and its keys
parts/                       parts lists; its `__init__.py` lays out the stages of reading
spreadsheets/                CSV files and workbooks, as rows of text
quantities/                  numbers and units as people write them
goals.py                     the target, limits and options that are given beside a file
column_flags.py              `--column`, by which the user says what a column is
decoding.py, code_pages.py   bytes to text
writing.py                   writing a file whole or not at all
"""
