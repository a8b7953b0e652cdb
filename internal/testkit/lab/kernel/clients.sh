#!/bin/sh
# clients.sh FOLDER unpacks Debian's ptp4l and chronyd for amd64 into FOLDER/root, with
# every library that they need. It needs apt and no root, and it installs and runs nothing.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"
dir=$PWD work=$PWD/download

# shellcheck source=../../apt.sh
. "$here/../../apt.sh"

exec 9>lock
flock 9
set -- linuxptp chrony
[ "$(cat unpacked 2>/dev/null)" != "$*" ] || exit 0

rm -rf "$work" root
mkdir -p "$work" root
cd "$work"
apt_begin "$work" deb -o APT::Architecture=amd64 -o APT::Architectures=amd64 -o Dir::State::Status=/dev/null
private apt-get --simulate -o quiet=1 --no-install-recommends install "$@" >plan || unavailable "the libraries that $* need"
# shellcheck disable=SC2046 # a word for each package
private apt-get -qq download "$@" $(awk '$1 == "Inst" && $2 ~ /^z?lib/ && $2 !~ /perl/ { print $2 }' plan) || unavailable "$* and their libraries"
for package in ./*.deb; do
	dpkg -x "$package" "$dir/root"
done
cd "$dir"
rm -rf "$work"
echo "$*" >unpacked
