"""In place of PyInstaller's own hook, which takes all of Astropy. We read and write FITS alone."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

hiddenimports = collect_submodules("astropy.constants", lambda name: "tests" not in name)
# Astropy reads these as files, and not as modules.
_READ = ["CITATION", "**/*_parsetab.py", "**/*_lextab.py"]
datas = collect_data_files("astropy", include_py_files=True, includes=_READ)
datas += copy_metadata("astropy") + copy_metadata("numpy")
