"""A photo with all that comes with it, and the file formats that hold one."""
