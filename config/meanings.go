package config

import (
	"slices"
	"strings"
)

// meanings answers the names that other programs, or everyday speech, give to a setting. The names are
// as foldWord leaves them. One with a section counts only there, and goes before one without.
var meanings = []struct{ names, answer string }{
	{"receiver.port receiver.path receiver.dev serial serialport tty uart comport devices", "receiver.device"},
	{"speed baudrate bps bitrate receiver.rate", "receiver.baud"},
	{"receiver.type receiver.protocol receiver.driver receiver.family chip chipset vendor module", "receiver.model"},
	{"receiver.offset receiver.delay time2", "receiver.time_offset"},
	{"readonly passive", "receiver.configure, which is its opposite"},
	{"receiver.mode surveyin", "receiver.timing_mode"},
	{"lat", "receiver.latitude"},
	{"lon lng long", "receiver.longitude"},
	{"alt altitude", "receiver.height"},
	{"position", "receiver.latitude, receiver.longitude and receiver.height"},
	{"gnss systems", "receiver.constellations"},
	{"elevation minelevation", "receiver.elevation_mask"},
	{"width", "receiver.pulse_width"},
	{"gpsdoptions", "receiver.baud (for -s) or receiver.configure (for -b)"},

	{"pin gpio gpiopin ppspin ppsdevice pps.line pps.path pps.port pps.dev pps.socket pps.sock", "pps.device"},
	{"pps.type pps.mode pps.driver pps.enable pps.enabled", "pps.source"},
	{"pps.polarity pps.invert pps.inverted clear assert assertfallingedge flag2", "pps.edge"},
	{"offset time1 pps.latency fudge", "pps.delay"},
	{"antennadelay cable cablelength", "pps.cable_delay"},
	{"refclock", "receiver.device and pps.device"},

	{"maxdistance maxdist maxdispersion holdover", "clock.max_error"},
	{"maxchange panic", "clock.jump_wait"},
	{"maxclockerror", "servo.max_wander_ppm"},
	{"tempcomp", "servo.temperature_sensor"},
	{"leapfile leapseclist leap.path", "leap.file"},
	{"smoothtime leapsecmode leapsmearinterval leapsmear", "leap.smear"},

	{"server pool peer upstream fallbackntp peers.hosts peers.nts", "peers.servers"},
	{"minpoll maxpoll peers.interval", `peers.poll, which is a time such as "64s"`},
	{"peers.key peers.keys peers.keyfile", "nts:// in peers.servers, as a peer takes no symmetric key"},
	{"prefer noselect fallback", "peers.follow"},
	{"ntstrustedcerts ca cafile", "peers.nts_roots"},

	{"nts.port nts.address nts.bind ntsport", "nts.listen"},
	{"status.port status.address status.bind status.host status.bindaddress status.enable status.enabled http web metrics prometheus", "status.listen"},
	{"gpsd.port gpsd.address gpsd.bind gpsd.enable gpsd.enabled gpsdsocket", "gpsd.listen"},
	{"chronyc.port chronyc.address chronyc.bind chronyc.enable chronyc.enabled cmdport bindcmdaddress cmdallow", "chronyc.listen"},
	{"ntp.port ntp.address ntp.host ntp.enable ntp.enabled bind bindaddress binddevice interface", "ntp.listen"},
	{"port", "receiver.device for a serial port, or ntp.listen for a network's"},
	{"restrict acl", "ntp.allow or ntp.deny"},
	{"clients networks subnet subnets allowed", "ntp.allow"},
	{"ratelimit limit limited discard", "ntp.rate_limit"},
	{"ntsserverkey nts.keyfile privatekey", "nts.key"},
	{"keyfile keys trustedkey", "ntp.key_file"},
	{"local stratum orphan tos", "ntp.local_stratum"},
	{"nts.enable nts.enabled", "nts.certificate and nts.key, which turn it on"},
	{"ntsservercert cert certfile", "nts.certificate"},
	{"ntsntpserver", "nts.ntp_server"},
	{"hwtimestamp", "phc.interface"},
	{"shm unit", "refclock.shm_unit"},
	{"refclock.socket refclock.path", "refclock.sock"},

	{"driftfile dumpdir ntsdumpdir datadir", "state_dir, above the first section"},
	{"logdir statsdir statistics filegen log", "log.statistics"},
	{"log.file log.path logfile", "log.statistics, as the log itself always goes to standard error"},
	{"loglevel verbose debug", "log.level"},
}

// needless are the settings of other programs that have no counterpart, with the reason.
var needless = []struct{ names, reason string }{
	{"makestep initstepslew tinker maxslewrate", "gnsstime decides by itself when to step the clock"},
	{"maxupdateskew corrtimeratio minsamples maxsamples precision pps.filter receiver.filter", "the servo tunes itself"},
	{"pps.lock pps.prefer pps.trust receiver.prefer receiver.trust receiver.noselect", "each pulse is paired with the receiver's time, and goes before the peers"},
	{"pps.poll pps.dpoll pps.minpoll pps.maxpoll receiver.poll receiver.minpoll receiver.maxpoll", "every second is used"},
	{"leapsectz", "tzdata's list of leap seconds is read already"},
	{"include includefile confdir sourcedir", "the configuration is one file"},
	{"rtcsync rtcfile rtconutc", "the kernel sets the RTC while the system clock is synchronised"},
	{"iburst burst", "a peer's first queries are always a burst"},
	{"usbauto startdaemon", "the receiver is waited for, and opened as soon as it appears"},
	{"parity stopbits databits", "the framing is detected"},
	{"refid", "the reference ID follows the source"},
	{"user group pidfile lockall schedpriority", "the service's unit sees to that"},
}

// sectionMeanings does the same for the names of sections.
var sectionMeanings = map[string]string{
	"gps": "receiver", "gnss": "receiver", "serial": "receiver", "uart": "receiver", "nmea": "receiver",
	"pulse": "pps", "gpio": "pps", "time": "clock", "server": "ntp", "access": "ntp", "tls": "nts",
	"servers": "peers", "source": "peers", "sources": "peers", "pool": "peers", "upstream": "peers",
	"chrony": "refclock", "ntpd": "refclock", "shm": "refclock",
	"web": "status", "http": "status", "metrics": "status", "prometheus": "status", "logging": "log",
}

// hintByMeaning returns what to say of a name that is no key of section, or nothing.
func hintByMeaning(section, name string) string {
	name = foldWord(name)
	for _, wanted := range []string{dotted(strings.ToLower(section), name), name} {
		for _, m := range meanings {
			if slices.Contains(strings.Fields(m.names), wanted) {
				return "did you mean " + m.answer + "?"
			}
		}
		for _, n := range needless {
			if slices.Contains(strings.Fields(n.names), wanted) {
				return "leave it out, as " + n.reason
			}
		}
	}
	return ""
}
