#!/bin/sh
# Unpacks the programs that the tests and benchmarks run against: chronyd, chronyc,
# ntpdig, busybox ntpd, and gpsd with its clients. It needs apt and no root, and
# installs nothing.
set -eu

# shellcheck source=../apt.sh
. "$(dirname "$0")/../apt.sh"

dir=${GNSSTIME_PEERS:-${XDG_CACHE_HOME:-$HOME/.cache}/gnsstime/peers}
mkdir -p "$dir"
dir=$(cd "$dir" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

update_lists() { [ -d lists ] || apt_begin "$work" "deb deb-src"; }

# Prints the libraries that the packages need and this system lacks. A newer C library is left
# out: it would not run under this system's loader.
missing_libraries() {
	private apt-get --simulate -o quiet=1 --no-install-recommends install "$@" >plan ||
		unavailable "the libraries that $* need"
	awk '$1 == "Inst" && $2 ~ /^lib/ && $2 !~ /^libc(6|-)/ { print $2 }' plan
}

# unpack STAMP PACKAGES [BARE] unpacks PACKAGES with the libraries that they need, and the
# packages BARE without theirs. The file STAMP records that it was done.
# shellcheck disable=SC2086 # a word for each package
unpack() {
	wanted="$2${3:+ $3}"
	[ "$(cat "$dir/$1" 2>/dev/null)" != "$wanted" ] || return 0
	update_lists
	libraries=$(missing_libraries $2)
	download $wanted $libraries
	for package in ./*.deb; do
		dpkg -x "$package" "$dir"
		rm "$package"
	done
	echo "$wanted" >"$dir/$1"
}

unpack unpacked "chrony ntpsec-ntpdig python3-ntp"
# gpsd-clients would bring GTK for xgps. Its gpspipe and gpxlogger need no more than gpsd-tools does.
unpack unpacked-gpsd "gpsd gpsd-tools python3-gps" gpsd-clients

# Of ntpsec, only the configuration is wanted, for the tests of `gnsstime config import`.
if [ ! -f "$dir/etc/ntpsec/ntp.conf" ]; then
	update_lists
	download ntpsec
	dpkg --fsys-tarfile ./ntpsec_*.deb | tar -x -C "$dir" ./etc/ntpsec/ntp.conf
fi

# Debian builds busybox without ntpd, so that applet is built from Debian's source.
if [ ! -x "$dir/usr/bin/busybox" ]; then
	update_lists
	private apt-get -qq source --download-only busybox >/dev/null || unavailable "the Debian source package busybox"
	mkdir busybox
	tar -xf "$(find . -maxdepth 1 -name 'busybox_*.orig.tar.*' ! -name '*.asc')" -C busybox --strip-components=1
	{
		make -C busybox allnoconfig &&
			sed -i -E 's/^# (CONFIG_(BUSYBOX|NTPD|FEATURE_IPV6|SHOW_USAGE|LFS)) is not set/\1=y/' busybox/.config &&
			make -C busybox -j"$(nproc)" busybox
	} >build.log 2>&1 || {
		tail -n 20 build.log >&2
		fail "Cannot build busybox." "install gcc, libc6-dev, make and bzip2."
	}
	install busybox/busybox "$dir/usr/bin/busybox"
fi

echo "chrony, ntpdig, busybox and gpsd are in $dir"
