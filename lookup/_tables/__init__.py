"""What a table is: its specification, its grid, its contents and the proof of its size."""
