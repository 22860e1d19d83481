"""The main window's frame: menus, docks and bars."""
