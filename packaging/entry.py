"""Both of the bundle's programs. Each knows which it is by its own name."""

import sys
from pathlib import Path

if Path(sys.executable).stem == "denoise-cli":
    from denoise_gui.cli.main import main
else:
    from denoise_gui.ui.launch import main

sys.exit(main())
