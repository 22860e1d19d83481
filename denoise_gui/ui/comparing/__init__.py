"""The comparison workbench: its grid, panels and menus."""
