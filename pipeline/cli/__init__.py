"""The `run-pipeline` command."""
