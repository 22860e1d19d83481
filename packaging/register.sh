#!/bin/sh
# Adds this folder's Denoise to your application menu, and to "Open with" for photos.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/scalable/apps"
cp "$here/denoise-gui.svg" "$data/icons/hicolor/scalable/apps/"
{
  grep -v '^Exec=' "$here/denoise-gui.desktop"
  printf 'Exec="%s/denoise-gui" %%F\n' "$here"
} > "$data/applications/denoise-gui.desktop"
if command -v update-desktop-database >/dev/null; then
  update-desktop-database "$data/applications"
fi
echo "Registered. To undo it, delete $data/applications/denoise-gui.desktop"
