"""Which column plays which role. `readings.py` puts the questions, and the others weigh the evidence on each."""
