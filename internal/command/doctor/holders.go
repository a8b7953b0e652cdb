package doctor

import (
	"fmt"
	"slices"
	"strings"
)

// role is why a program has the receiver's port.
type role int

const (
	roleOther role = iota
	roleDaemon
	roleLogin
	roleBluetooth
	// rolePulse keeps the PPS line discipline on the port, and reads nothing.
	rolePulse
)

var roles = map[string]role{
	"agetty": roleLogin, "getty": roleLogin, "mgetty": roleLogin, "login": roleLogin,
	"hciattach": roleBluetooth, "btattach": roleBluetooth, "btuart": roleBluetooth,
}

// holder is a program that has the port open or, if it is hidden, is likely to.
type holder struct {
	process
	role role
}

func (h holder) verb() string {
	if h.hidden {
		return "may hold"
	}
	return "holds"
}

func (e *exam) findHolders() []holder {
	if !e.hasReceiver() || !exists(e.port) {
		return nil
	}
	var found []holder
	for _, p := range e.running {
		// gpsd is also handed ports while it runs.
		likely := p.hidden && (p.name == "gpsd" || slices.ContainsFunc(p.args[1:], e.isPort))
		switch {
		case !likely && !p.holds(e.port):
		case e.isDaemon(p):
			found = append(found, holder{p, roleDaemon})
		case p.name == "ldattach" && slices.ContainsFunc(p.args[1:], namesPPS):
			found = append(found, holder{p, rolePulse})
		default:
			found = append(found, holder{p, roles[p.name]})
		}
	}
	return found
}

// namesPPS reports whether an argument of ldattach is that line discipline, by name or by number.
func namesPPS(arg string) bool { return strings.EqualFold(arg, "PPS") || arg == "18" }

// readers are the holders that may take bytes from the port.
func (e *exam) readers() []holder {
	return slices.DeleteFunc(slices.Clone(e.holders), func(h holder) bool { return h.role == rolePulse })
}

func (e *exam) holdersIn(r role) []holder {
	return slices.DeleteFunc(slices.Clone(e.holders), func(h holder) bool { return h.role != r })
}

const stopGPSD = "sudo systemctl mask --now gpsd.socket gpsd.service"

func (e *exam) checkHolders() Results {
	var found Results
	for _, h := range e.holdersIn(roleOther) {
		remedy := fmt.Sprintf("Stop it: two readers each lose the other's bytes. `systemctl status %d` names its service.", h.pid)
		switch h.name {
		case "gpsd":
			remedy = stopGPSD
		case "ModemManager":
			remedy = "sudo systemctl disable --now ModemManager"
		}
		found = append(found, holdersCheck.result(Fail, "%s %s %s", h, h.verb(), e.port).remedy(remedy))
	}
	switch {
	case len(found) > 0 || len(e.readers()) > len(e.holdersIn(roleDaemon)) || !exists(e.port):
		return found
	case len(e.holdersIn(rolePulse)) > 0:
		return Results{holdersCheck.result(Pass, "%s makes a pulse device of the port's DCD line, and takes no bytes", e.holdersIn(rolePulse)[0])}
	case slices.ContainsFunc(e.running, func(p process) bool { return p.hidden }):
		return Results{holdersCheck.result(Skip, "no other program is seen to have the port open, but only sudo shows them all")}
	}
	return Results{holdersCheck.result(Pass, "no other program has the port open")}
}
