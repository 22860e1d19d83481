#!/bin/sh
# Removes Denoise. Your settings, profiles and edits stay.
set -eu
data=${XDG_DATA_HOME:-$HOME/.local/share}
rm -f "$HOME/.local/bin/denoise-gui" "$HOME/.local/bin/denoise-cli" \
  "$data/applications/denoise-gui.desktop" "$data/icons/hicolor/scalable/apps/denoise-gui.svg"
rm -rf "$HOME/.local/lib/denoise-gui"
if command -v update-desktop-database >/dev/null; then
  update-desktop-database "$data/applications"
fi
echo "Denoise was removed."
