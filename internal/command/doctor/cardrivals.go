package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// cardRivals says what each program does to a card that gnsstime uses.
var cardRivals = map[string]string{
	"ptp4l":     "runs PTP on",
	"ts2phc":    "takes the pulses and steers the clock of",
	"phc2sys":   "copies time to or from the clock of",
	"satpulsed": "takes the pulses and steers the clock of",
}

func (e *exam) checkRivals(c cardSight, duties cardDuties) Results {
	var found Results
	for _, p := range e.running {
		does, known := cardRivals[p.name]
		stop := fmt.Sprintf("Stop it: gnsstime does its work, and needs the card's clock left to run free. `systemctl status %d` names its service.", p.pid)
		holds := c.device != "" && p.holds(c.device)
		switch {
		case e.isDaemon(p):
		case known && (holds || e.sharesNetwork(p) && p.names(c)):
			found = append(found, rivalsCheck.result(Fail, "%s %s %s", p, does, c.Interface).remedy(stop))
		case known && p.hidden:
			found = append(found, rivalsCheck.result(Warn, "%s runs, and only sudo can tell whether it uses %s", p, c.Interface).remedy(stop))
		case holds && duties.pulse && c.inPHY():
			found = append(found, rivalsCheck.result(Warn, "%s has %s open, and a read of that clock can destroy a pulse's stamp", p, c.device).
				remedy("Stop it, or have it leave "+c.Interface+" alone: in chrony.conf, remove hwtimestamp and refclock PHC."))
		}
	}
	return found.or(rivalsCheck.result(Pass, "no ptp4l, ts2phc or phc2sys uses %s", c.Interface))
}

// sharesNetwork is false for a program that is seen to have other interfaces than ours, as in a container.
func (e *exam) sharesNetwork(p process) bool {
	theirs, err := os.Readlink(filepath.Join(p.folder, "ns/net"))
	ours, ownErr := os.Readlink(e.path("/proc/self/ns/net"))
	return err != nil || ownErr != nil || theirs == ours
}

// names reports whether a linuxptp program's options, or a section of its configuration file, name the card.
func (p process) names(c cardSight) bool {
	isCard := func(word string) bool { return word != "" && (word == c.Interface || word == c.device) }
	for i, arg := range p.args {
		joined := len(arg) > 2 && arg[0] == '-' && isCard(arg[2:])
		if isCard(arg) || joined || i > 0 && p.args[i-1] == "-f" && slices.ContainsFunc(p.sections(arg), isCard) {
			return true
		}
	}
	return false
}

func (p process) sections(file string) (names []string) {
	if !filepath.IsAbs(file) {
		file = filepath.Join(p.folder, "cwd", file)
	}
	// Another user may have named a pipe, which would never open.
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	for line := range strings.Lines(readText(file)) {
		if name, opens := strings.CutPrefix(strings.TrimSpace(line), "["); opens {
			names = append(names, strings.TrimSpace(strings.TrimSuffix(name, "]")))
		}
	}
	return names
}
