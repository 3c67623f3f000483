"""What `expedition` exports, and the turning of what users pass into what the layers below work on."""
