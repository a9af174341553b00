"""Files to studies or statistics, and results to files. The sub-packages need the extra [cli]."""
