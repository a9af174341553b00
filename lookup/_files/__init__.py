"""Reading analysts' files and writing results. `_errors` and `_atomic` work without the extra [cli]."""
