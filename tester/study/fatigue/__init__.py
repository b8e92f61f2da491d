"""`llt fatigue`: n and B from static fatigue, dynamic fatigue or break rates."""
