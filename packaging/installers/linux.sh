#!/bin/sh
# Installs Denoise for you alone: into the application menu, "Open with", and ~/.local/bin.
# The program itself follows this script, as a tar archive.
set -eu
data=${XDG_DATA_HOME:-$HOME/.local/share}
target=$HOME/.local/lib/denoise-gui
mkdir -p "$HOME/.local/lib" "$HOME/.local/bin" "$data/applications" "$data/icons/hicolor/scalable/apps"

# An earlier release stays until this one is whole.
unpacked=$(mktemp -d "$target.XXXXXX")
trap 'rm -rf "$unpacked"' EXIT
echo "Unpacking Denoise..."
first_line=$(awk '/^# The archive:$/ { print NR + 1; exit }' "$0")
if ! tail -n "+$first_line" "$0" | tar -xJo -C "$unpacked"; then
  echo "Cannot unpack $0: it is damaged, or the disk is full. Nothing was changed." >&2
  exit 1
fi
rm -rf "$target"
mv "$unpacked/denoise" "$target"

ln -sf "$target/denoise-gui" "$target/denoise-cli" "$HOME/.local/bin/"
cp "$target/_internal/denoise_gui/resources/icon.svg" "$data/icons/hicolor/scalable/apps/denoise-gui.svg"
{
  grep -v '^Exec=' "$target/denoise-gui.desktop"
  printf 'Exec="%s/denoise-gui" %%F\n' "$target"
} > "$data/applications/denoise-gui.desktop"
if command -v update-desktop-database >/dev/null; then
  update-desktop-database "$data/applications"
fi
echo "Denoise is in your application menu. To remove it, run $target/uninstall"
exit 0
# The archive:
