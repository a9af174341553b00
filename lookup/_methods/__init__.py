"""The test methods, one a module. `protocol` says what a method is, and `registry` finds one by name."""
