"""Reads a parts list: a spreadsheet with a row for each type of component.

`reader.draft_from` runs the stages below. A value that could mean two things is refused, and
whatever is assumed or left out is reported in a warning.

    1. Bytes to rows of text    ../spreadsheets/       CSV files and workbooks
    2. Find the table           table/                 the sheet, the header, the rows under it
    3. Understand the header    labels/                each column's meaning and unit
    4. Sort the rows            subsystems/entries.py  parts, headings, notes and totals
    5. Group the parts          subsystems/            as alternatives, or all in series
    6. Read the numbers         values/                reliabilities, costs, resources, bounds
    7. Fill in the draft        reader.py              with an account of how the file was read

`load_save.load` then gives the draft its goal, and `model.assembly.assemble` checks it and makes
the instance. Stages 3 and 6 take their words, units and number formats from ../quantities/.

An example: how `MTBF (years)` becomes a reliability
----------------------------------------------------
This list is loaded with `mission_time="1y"`, which `goals.Goal.hours` turns into 8760 hours:

    subsystem,component,MTBF (years),cost
    pump,standard,10,1200

1. `spreadsheets.sheets.sheets` splits the text into rows of cells.
2. `table.finding.find_table` tries each of the top rows as the header.
3. `labels.headers.recognise` splits "MTBF (years)" into words. `quantities.vocabulary.SPELLINGS`
   gives "mtbf" as the meaning, and `quantities.units.from_tokens` reads the other words as
   `Unit(time=1, hours=8760)`, a duration of a year. The result is a `HeaderColumn`.
4. `subsystems.entries.screen` keeps row 2 as a part.
5. `subsystems.alternatives.by_subsystem` puts that part in the subsystem "pump".
6. `values.cells.Cells.reliability` hands the row to `values.chances.Chances.of`. There:
   - `values.fields.Field.read` gives the number 10, with the column's unit;
   - `chances._per_hour` makes that a failure rate, 1 / (10 · 8760) per hour;
   - `Chances._survival` multiplies the rate by the mission time, to 0.1 expected failures;
   - `chances.survival` gives the reliability, exp(−0.1) = 0.9048…
7. `reader._draft` stores that in `Draft.reliability`.

To accept another spelling of a header or a unit, add it to ../quantities/vocabulary.py.
"""
