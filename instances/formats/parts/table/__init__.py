"""Where the table of parts is in a sheet."""
