"""What `expedition` exports, and the turning of what users pass into what the floors below work on."""
