"""What a user's own solver needs: its files, its parameters, and programs run as `exec:`."""
