"""What a study is: its model, its TOML file, and the changes that options make to it."""
