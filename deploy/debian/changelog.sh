#!/bin/sh
# changelog.sh VERSION prints the changelog that Debian asks of a package. The history itself is in git.
set -eu
maintainer=$(sed -n 's/^maintainer: //p' "$(dirname "$0")/nfpm.yaml")
date=$(git log -1 --format=%ct 2>/dev/null || date +%s)
printf 'gnsstime (%s) unstable; urgency=medium\n\n  * Built from the source tree, whose git log lists the changes.\n\n -- %s  %s\n' \
	"$1" "$maintainer" "$(date -u -R -d "@$date")"
