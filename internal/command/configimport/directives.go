package configimport

import (
	"math"
	"strconv"
	"strings"
	"sync"
)

// directive is what is known of one word of chrony.conf or ntp.conf.
type directive struct {
	owner kind
	// apply is nil for one that is dropped, for the reason why.
	apply func(*importer, line)
	why   string
}

// needless lists the directives that have no counterpart, by the reason.
var needless = []struct{ why, chrony, ntpd, either string }{
	{"gnsstime keeps what it learns in state_dir", "dumpdir dumponexit ntsdumpdir ntscachedir fallbackdrift", "nonvolatile saveconfigdir", "driftfile"},
	{
		"gnsstime decides by itself when to step the clock and how fast to slew it",
		"makestep initstepslew maxchange maxslewrate maxdrift maxupdateskew corrtimeratio maxclockerror clockprecision linux_hz linux_freq_scale", "tinker tick", "",
	},
	{
		"gnsstime chooses among its sources by their error bounds",
		"authselectmode combinelimit maxdistance maxjitter minsources reselectdist stratumweight minsamples maxsamples", "", "",
	},
	{
		"gnsstime logs to the journal; see log.level and log.statistics",
		"log logdir logbanner logchange mailonchange", "logfile logconfig statsdir statistics filegen trap setvar", "",
	},
	{"in clock.mode \"system\" the clock is marked synchronised, which has the kernel set the RTC", "rtcsync rtcfile rtcdevice rtconutc rtcautotrim hwclockfile", "", ""},
	{"the service's unit decides how the process runs", "user lock_all sched_priority", "rlimit", "pidfile"},
	{"the table of clients has a fixed size", "clientloglimit noclientlog", "mru", ""},
	{"leap seconds come from leap.file and from the receiver", "leapsectz", "", ""},
	{"gnsstime learns the effect of temperature by itself; see servo.temperature_sensor", "tempcomp", "", ""},
	{"gnsstime asks its peers from a random port, by the usual route", "acquisitionport bindacqaddress bindacqdevice", "", ""},
	{"gnsstime has its own limits and lifetimes for NTS", "maxntsconnections ntsprocesses ntsratelimit ntsrefresh ntsrotate ntsaeads nocerttimecheck", "", ""},
	{"peers.nts_roots, if it is set, takes the place of the system's certificates", "nosystemcert", "", ""},
	{
		"no command changes gnsstime over the network, and chronyc's others have a fixed rate limit",
		"commandkey generatecommandkey cmdratelimit opencommands", "controlkey requestkey", "",
	},
	{
		"gnsstime neither sends nor hears broadcasts: clients must ask it",
		"", "broadcastclient broadcastdelay multicastclient manycastclient manycastserver ttl mdnstries", "broadcast",
	},
	{"gnsstime has no Autokey; use NTS", "", "crypto autokey automax revoke keysdir ident", ""},
	{"gnsstime does not sign for Windows domains", "", "", "ntpsigndsocket"},
	{"ntp.rate_limit is the only limit, in requests a second", "", "discard", ""},
	{"for a network card's stamps, name it in phc.interface", "hwtimestamp", "", ""},
	{"gnsstime has no such setting", "hwtstimeout ptpport ptpdomain manual", "enable disable phone reset pollskewlist calibrate extra end", "dscp"},
}

// directives is a function because include leads back to it.
func directives() map[string]directive {
	directivesOnce.Do(func() { directiveTable = newDirectives() })
	return directiveTable
}

var (
	directivesOnce sync.Once
	directiveTable map[string]directive
)

func newDirectives() map[string]directive {
	table := map[string]directive{}
	add := func(owner kind, names string, apply func(*importer, line)) {
		for name := range strings.FieldsSeq(names) {
			table[name] = directive{owner: owner, apply: apply}
		}
	}
	add(either, "server pool peer", (*importer).server)
	add(either, "refclock", (*importer).refclock)

	add(chrony, "include", (*importer).include)
	add(chrony, "confdir", func(im *importer, l line) { im.includeFolders(l, ".conf") })
	add(chrony, "sourcedir", func(im *importer, l line) { im.includeFolders(l, ".sources") })
	add(chrony, "allow deny", (*importer).allowOrDeny)
	add(chrony, "port bindaddress binddevice", (*importer).chronyAddress)
	add(chrony, "cmdport bindcmdaddress bindcmddevice cmdallow cmddeny", (*importer).commandAddress)
	add(chrony, "keyfile", (*importer).keyFile)
	add(chrony, "ntsservercert ntsserverkey ntsport ntsntpserver ntstrustedcerts", (*importer).chronyNTS)
	add(chrony, "leapseclist", (*importer).leapFile)
	add(chrony, "leapsecmode smoothtime", (*importer).chronySmear)
	add(chrony, "local", (*importer).local)
	add(chrony, "ratelimit", (*importer).rateLimit)

	add(ntpd, "includefile", (*importer).include)
	add(ntpd, "fudge", (*importer).fudge)
	add(ntpd, "restrict unrestrict", (*importer).restrict)
	add(ntpd, "interface nic", (*importer).ntpdInterface)
	add(ntpd, "keys", (*importer).keyFile)
	add(ntpd, "trustedkey", (*importer).trustedKey)
	add(ntpd, "nts", (*importer).ntpsecNTS)
	add(ntpd, "leapfile", (*importer).leapFile)
	add(ntpd, "leapsmearinterval", (*importer).ntpdSmear)
	add(ntpd, "tos", (*importer).tos)
	add(ntpd, "limit", (*importer).limit)

	for _, group := range needless {
		for owner, names := range map[kind]string{chrony: group.chrony, ntpd: group.ntpd, either: group.either} {
			for name := range strings.FieldsSeq(names) {
				table[name] = directive{owner: owner, why: group.why}
			}
		}
	}
	return table
}

func (im *importer) apply(l line) {
	switch d := directives()[l.name]; {
	case d.apply != nil:
		d.apply(im, l)
	case d.owner == "":
		im.warn(l.nameOnly(), "this is no directive that gnsstime knows")
	case l.name == "crypto":
		im.drop(l.nameOnly(), "%s", d.why)
	default:
		im.drop(l, "%s", d.why)
	}
}

func (im *importer) local(l line) {
	stratum := l.value(0, "stratum")
	if l.find(0, "stratum") < 0 {
		stratum = "10"
	}
	im.localStratum(l, stratum, 0)
	im.dropOptions(l, l.unused(0, nil, []string{"stratum"}), "gnsstime serves its own time whenever it is not synchronised")
}

func (im *importer) tos(l line) {
	if l.find(0, "orphan") >= 0 {
		im.localStratum(l, l.value(0, "orphan"), 0)
	}
	im.dropOptions(l, l.unused(0, nil, []string{"orphan"}), "gnsstime chooses among its sources by their error bounds")
}

// localStratum takes the stratum of a clock that is so many steps above what clients were told.
func (im *importer) localStratum(l line, text string, steps int) {
	stratum, err := strconv.Atoi(text)
	if stratum += steps; err != nil || stratum < 1 || stratum > 15 {
		im.drop(l, "that is no stratum from 1 to 15")
		return
	}
	if stratum == 1 {
		im.drop(l, "stratum 1 becomes 2: it is kept for a time that is known to be right")
	}
	if im.replace("ntp.local_stratum", max(stratum, 2), l) {
		im.remark("ntp.local_stratum", "While it is not synchronised, the server answers anyway, with no error bound. Remove this unless the network needs a common time more than a right one.")
	}
}

func (im *importer) rateLimit(l line) {
	interval := 3
	if text := l.value(0, "interval"); text != "" {
		var err error
		if interval, err = strconv.Atoi(text); err != nil {
			im.drop(l, "its interval is not a whole number")
			return
		}
	}
	const slowest, fastest = 0.001, 1e6
	im.replace("ntp.rate_limit", min(max(math.Exp2(-float64(interval)), slowest), fastest), l)
	im.dropOptions(l, l.unused(0, nil, []string{"interval"}), "a client may always send 16 requests at once")
}

func (im *importer) limit(l line) {
	if rate, err := strconv.ParseFloat(l.value(0, "average"), 64); err == nil && rate > 0 {
		im.replace("ntp.rate_limit", rate, l)
		im.dropOptions(l, l.unused(0, nil, []string{"average"}), "a client may always send 16 requests at once")
	} else {
		im.drop(l, "ntp.rate_limit is the only limit, in requests a second")
	}
}
