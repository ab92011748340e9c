"""What the built-in agents share: their Python face, settings, memory and files."""
