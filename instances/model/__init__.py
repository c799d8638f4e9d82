"""What an instance is: its schema, its numbers, and the rules that they keep."""
