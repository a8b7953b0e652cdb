package configimport

import (
	"regexp"
	"slices"
	"strings"
)

// kind is the program that a file or a directive is for.
type kind string

const (
	chrony kind = "chrony"
	ntpd   kind = "ntpd"
	// either has nothing that only one of the two would take.
	either  kind = "chrony or ntpd"
	gpsd    kind = "gpsd"
	empty   kind = "no settings"
	foreign kind = "foreign"
)

var gpsdAssignment = regexp.MustCompile(`(?im)^[\s\pZ]*(export\s+)?(GPSD_OPTIONS|GPSD_SOCKET|USBAUTO|DEVICES[ \t]*=[ \t]*["'“]?(/dev/|\w+://|["'”]|$)|START_DAEMON[ \t]*=(?s:.*)DEVICES)([ \t]*=|\b|$)`)

// commonplace directives are in the files of many other programs.
var commonplace = []string{"include", "user", "port", "log", "logdir", "logfile", "pidfile", "interface", "enable", "disable", "manual", "limit", "reset", "end"}

// kindOf goes by the text alone.
func kindOf(text string) kind {
	votes, telling, includes, unknown := map[kind]int{}, 0, 0, 0
	for l := range directiveLines(file{}, text) {
		owner := ownerOf(l)
		if owner == "" || strings.HasPrefix(l.arg(0), "=") || strings.ContainsAny(l.text, "{}") {
			unknown++
			continue
		}
		if votes[owner]++; !slices.Contains(commonplace, l.name) {
			telling++
		} else if l.name == "include" {
			includes++
		}
	}
	known := votes[chrony] + votes[ntpd] + votes[either]
	switch {
	case known+unknown == 0:
		return empty
	case known < unknown && gpsdAssignment.MatchString(text):
		return gpsd
	case known < unknown || telling == 0 && (includes == 0 || unknown > 0):
		return foreign
	case votes[chrony] > votes[ntpd]:
		return chrony
	case votes[ntpd] > votes[chrony]:
		return ntpd
	}
	return either
}

// ownerOf is empty for a directive that neither program has.
func ownerOf(l line) kind {
	switch {
	case l.name == "refclock" && isChronyRefclock(l):
		return chrony
	case l.name == "refclock", l.name == "server" && strings.HasPrefix(l.arg(0), "127.127."):
		return ntpd
	}
	return directives()[l.name].owner
}
