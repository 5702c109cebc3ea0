"""The logs of each harness as verdicts. None of these needs its harness installed."""
