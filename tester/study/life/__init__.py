"""The questions of `llt life` and `llt fatigue`, each answered with its assumptions and its warnings."""
