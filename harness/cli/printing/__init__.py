"""What the commands print. Each imports these only when it runs, since they are slow to import."""
