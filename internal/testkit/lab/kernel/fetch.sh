#!/bin/sh
# fetch.sh ARCH FOLDER unpacks Debian's 6.12 kernel and a static busybox for ARCH
# into FOLDER. For amd64 it also builds the drivers that Debian leaves out, and
# the lab's own. It needs apt and no root, and it installs and loads nothing.
set -eu

arch=$1 series=6.12
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$2"
cd "$2"
dir=$PWD work=$PWD/download

# shellcheck source=../../apt.sh
. "$here/../../apt.sh"

# dependency PACKAGE PATTERN prints the first dependency that matches.
dependency() {
	private apt-cache depends "$1" 2>/dev/null | awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2; exit }'
}

# offered PACKAGE succeeds if the archive has it, and not just a mention of it.
offered() { [ -n "$1" ] && [ -n "$(private apt-cache madison "$1" 2>/dev/null)" ]; }

# choose sets release and packages to the newest kernel that the archive has whole. The archive
# keeps headers only for the newest release, whose signed image can come days later.
choose() {
	kind=image
	[ "$arch" != amd64 ] || kind=headers
	for release in $(private apt-cache pkgnames "linux-$kind-$series." |
		sed -n -E "s/^linux-$kind-(.*[0-9]-$arch)(-unsigned)?\$/\1/p" | sort -ruV); do
		packages=linux-image-$release-unsigned
		offered "$packages" || packages=linux-image-$release
		offered "$packages" || continue
		[ "$arch" = amd64 ] || return 0
		headers=linux-headers-$release
		common=$(dependency "$headers" 'common$') kbuild=$(dependency "$headers" '^linux-kbuild')
		packages="$packages $headers $common $kbuild"
		if offered "$common" && offered "$kbuild"; then return 0; fi
	done
	unavailable "linux-$kind-$series.*-$arch with its matching packages, which Debian 12 and 13 have"
}

unpack() {
	rm -rf "$work" root source drivers
	mkdir -p "$work" root source
	cd "$work"
	apt_begin "$work" deb -o APT::Architecture="$arch" -o APT::Architectures="$arch" -o Dir::State::Status=/dev/null
	choose
	# shellcheck disable=SC2086 # a word for each package
	download $packages busybox-static
	for package in ./*.deb; do
		dpkg -x "$package" "$dir/root"
	done
	if [ "$arch" = amd64 ]; then
		download "linux-source-$series"
		dpkg-deb --fsys-tarfile linux-source-*.deb | tar -xO "./usr/src/linux-source-$series.tar.xz" |
			tar -xJ -C "$dir/source" --transform 's,.*/,,' --wildcards \
				'*/drivers/gpio/gpio-sim.c' '*/drivers/gpio/gpiolib.h' '*/kernel/irq/irq_sim.c' '*/drivers/pps/clients/pps-gpio.c'
		sed -i -E "s,([ =])/usr/src/,\1$dir/root/usr/src/," "$dir/root/usr/src/$headers/Makefile"
	fi
	cd "$dir"
	rm -rf "$work"
	ln -sf "root/boot/vmlinuz-$release" vmlinuz
	ln -sf "$(find root -type f -path '*/bin/busybox')" busybox
	echo "$release" >release
}

prepare() {
	rm -rf drivers
	cp -r source drivers
	# irq_sim is never a module upstream: it has no licence tag, and uses a symbol that is not exported.
	sed -i 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' drivers/irq_sim.c
	printf '#include <linux/module.h>\nMODULE_LICENSE("GPL");\nMODULE_DESCRIPTION("irq_sim");\n' >>drivers/irq_sim.c
}

build() {
	rm -f drivers/built
	cp "$here"/lab*.c drivers/
	echo 'obj-m := irq_sim.o gpio-sim.o pps-gpio.o labboard.o labcard.o' >drivers/Kbuild
	MAKEFLAGS='' make -s -C "root/usr/src/linux-headers-$(cat release)" M="$dir/drivers" CONFIG_DEBUG_INFO_BTF_MODULES= modules ||
		fail "Cannot build the lab's drivers for Linux $(cat release)." "install gcc, make and libelf1; or delete $dir to fetch a newer kernel."
	strip -g drivers/*.ko
	touch drivers/built
}

exec 9>lock
flock 9
[ -f release ] || unpack
[ "$arch" = amd64 ] || exit 0
[ -f drivers/Kbuild ] || prepare
for source in "$here"/lab*.c; do
	{ [ -f drivers/built ] && cmp -s "$source" "drivers/${source##*/}"; } || build
done
