"""What a fit shows: figures, comparisons, checks and plans. All are pure functions of a Fit."""
