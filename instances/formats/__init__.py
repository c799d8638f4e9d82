"""Files in and out: JSON, and parts lists."""
