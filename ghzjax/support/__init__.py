"""What every layer may use: checks, precision, files, progress and optional imports."""
