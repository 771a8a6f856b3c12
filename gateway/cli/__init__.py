"""The `brakewatch` command: one thin module for each subcommand."""
