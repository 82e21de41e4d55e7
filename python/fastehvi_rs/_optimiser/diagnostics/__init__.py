"""What the models say, and how far they can be trusted. Nothing here changes a choice."""
