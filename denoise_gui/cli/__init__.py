"""The `denoise-cli` command."""
