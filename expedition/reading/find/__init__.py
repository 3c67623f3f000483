"""From names to unpacked files, in reading order."""
