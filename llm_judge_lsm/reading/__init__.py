"""From files and frames to the verdict table, and from that to the evidence for one fit."""
