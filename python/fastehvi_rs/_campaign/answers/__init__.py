"""What a campaign answers. Each answer reads a `Snapshot`, and fits nothing itself."""
