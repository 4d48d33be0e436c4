"""What the commands that fit dated records do."""
