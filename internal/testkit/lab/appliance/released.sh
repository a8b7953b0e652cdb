#!/bin/sh
# released.sh TOOLS FOLDER leaves in FOLDER the amd64 package of the last release, as version 0.0.1, built by its own Makefile.
set -eu
cd "$(dirname "$0")/../../../.."
released=$(sed -n 's/^released=//p' .ci/api)
[ ! -f "$2/$released" ] || exit 0

git cat-file -e "$released^{commit}" 2>/dev/null || git fetch --quiet --unshallow || {
	echo "The released commit $released is not in this clone. Remedy: clone with the whole history." >&2
	exit 1
}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git archive "$released" | tar -x -C "$work"
rm -rf "$2"
make -C "$work" deb-amd64 VERSION=0.0.1 TOOLS="$1" DIST="$2"
touch "$2/$released"
