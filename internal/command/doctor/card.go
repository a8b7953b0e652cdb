package doctor

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/health"
	"github.com/gnsstime/gnsstime/internal/host/phc"
)

// The checks of a network card, in the order in which they are shown.
const (
	cardCheck     Check = "card"
	carrierCheck  Check = "carrier"
	rivalsCheck   Check = "rivals"
	pinCheck      Check = "pin"
	stampingCheck Check = "stamping"
)

// cardSight is what the kernel says of a network card.
type cardSight struct {
	phc.Card
	// device is the path of its clock; empty if it has none.
	device      string
	link        phc.Link
	stamping    phc.Stamping
	stampingErr error
}

// seeCard never reads the card's clock, which would cost a CM4 or CM5 a pulse.
func seeCard(name string) (c cardSight, err error) {
	if c.Card, err = phc.Find(name); err != nil {
		return c, err
	}
	c.device = c.Device()
	c.stamping, c.stampingErr = c.Stamping()
	c.link, err = phc.LinkOf(name)
	return c, err
}

// inPHY is true of a CM4's or CM5's clock.
func (c cardSight) inPHY() bool { return slices.Equal(c.Pins, []string{"SYNC_OUT"}) }

// cardDuties are what the configuration asks of one card.
type cardDuties struct{ mapped, pulse, ntpStamps, grandmaster, ptpStamps bool }

func (e *exam) dutiesOf(name string) cardDuties {
	mapped, grandmaster := e.cfg.PHC.Interface == name, e.cfg.PTP.Interface == name
	return cardDuties{
		mapped: mapped, pulse: mapped && e.cfg.PHC.HasPulse(), ntpStamps: mapped && e.cfg.PHC.NTPStamps && len(e.cfg.NTP.Listen) > 0,
		grandmaster: grandmaster, ptpStamps: grandmaster && e.cfg.PTP.Stamps != config.PTPStampsSoftware,
	}
}

// reliesOnCard is true if no other pulse is asked for, so that the want of one is no fault.
func (e *exam) reliesOnCard() bool {
	return e.cfg.PHC.HasPulse() && (e.cfg.PPS.Source == config.SourceNone || e.cfg.PPS.Source == config.SourceAuto && e.cfg.PPS.Device == "")
}

// checkCards looks at each card that the configuration names.
func (e *exam) checkCards(see func(name string) (cardSight, error)) (all Results) {
	for _, name := range slices.Compact([]string{e.cfg.PHC.Interface, e.cfg.PTP.Interface}) {
		if name == "" {
			continue
		}
		c, err := see(name)
		if err != nil {
			e.takeCardWarning(name, health.CardUnavailable)
			all = append(all, cardCheck.result(Fail, "%v", err).remedy("`ip link` lists the interfaces. Give one of them in phc.interface and ptp.interface."))
			continue
		}
		duties := e.dutiesOf(name)
		all = slices.Concat(all, Results{e.checkCard(c, duties), e.checkCarrier(c)}, e.checkRivals(c, duties), e.checkPin(c, duties), e.checkStamping(c, duties))
	}
	return all
}

// takeCardWarning returns the first of these warnings that the daemon has of the card with the pulse.
func (e *exam) takeCardWarning(name string, codes ...health.Code) (health.Warning, bool) {
	if name != e.cfg.PHC.Interface {
		return health.Warning{}, false
	}
	for _, code := range codes {
		if w, raised := e.takeWarning(code); raised {
			return w, true
		}
	}
	return health.Warning{}, false
}

func (e *exam) checkCard(c cardSight, duties cardDuties) Result {
	var access fs.FileMode = unix.R_OK
	if duties.mapped {
		access |= unix.W_OK
	}
	if c.HasClock() && (duties.mapped || duties.ptpStamps) {
		if o, blocked := e.Account.blocked(c.device, access); blocked {
			return cardCheck.result(Fail, "permission to use %s, the clock of %s, is denied to the user %s: %s is %s:%s, mode %04o",
				c.device, c.Interface, e.Account.Name, o.path, o.user(), o.group(), o.mode.Perm()).remedy(e.accessRemedy(need{c.device, access}, o))
		}
	}
	if duties.mapped && !c.HasClock() {
		return cardCheck.result(Fail, "%s", c).remedy("Remove [phc], or name a card with a pulse pin: a CM4's, a CM5's, or an Intel i210, i225 or i226.")
	}
	return cardCheck.result(Pass, "%s", c)
}

func (e *exam) checkCarrier(c cardSight) Result {
	e.takeCardWarning(c.Interface, health.CardNoCarrier)
	switch {
	case !c.link.Up:
		return carrierCheck.result(Fail, "%s is switched off", c.Interface).remedy("sudo ip link set " + c.Interface + " up")
	case !c.link.Carrier && c.inPHY():
		return carrierCheck.result(Fail, "%s has no carrier, and its clock stamps no pulse without one", c.Interface).remedy("Connect its cable to a switch that is on.")
	case !c.link.Carrier:
		return carrierCheck.result(Fail, "%s has no carrier", c.Interface).remedy("Connect its cable to a switch that is on.")
	case c.link.Megabits == 0:
		return carrierCheck.result(Pass, "%s has a carrier", c.Interface)
	}
	return carrierCheck.result(Pass, "%s has a carrier, at %d Mbit/s", c.Interface, c.link.Megabits)
}

func (e *exam) checkPin(c cardSight, duties cardDuties) Results {
	if !duties.pulse {
		return nil
	}
	w, warned := e.takeCardWarning(c.Interface, health.CardUnsuitable, health.CardUnavailable, health.CardEdgeUnclear, health.CardNoPulses)
	if !c.HasClock() {
		return nil
	}
	index, err := c.Pin(e.cfg.PHC.Pin)
	switch {
	case warned && (c.InputsErr != nil || err == nil):
		return Results{pinCheck.result(Fail, "%s", w.Message).remedy(w.Remedy)}
	case errors.Is(c.InputsErr, fs.ErrPermission):
		return Results{pinCheck.result(Skip, "not listed: %v; sudo may", c.InputsErr)}
	case c.InputsErr != nil:
		return Results{pinCheck.result(Fail, "%v", c.InputsErr).remedy("Look in `dmesg` for what the card's driver says.")}
	case c.Channels == 0:
		return Results{pinCheck.result(Fail, "%s has no pulse pin", c.Interface).remedy(`Set phc.pin = "none" to use its packet stamps alone, and take the pulse on a GPIO pin.`)}
	case err != nil:
		return Results{pinCheck.result(Fail, "phc.pin is %q, but %s has %s", e.cfg.PHC.Pin, c.Interface, c.Inputs).remedy("Set phc.pin to the one that has the receiver's pulse.")}
	}
	pin := "input " + cmp.Or(e.cfg.PHC.Pin, "0")
	if index < len(c.Pins) {
		pin = c.Pins[index]
	}
	return Results{e.judgeCardPulses(c, pin)}
}

// judgeCardPulses goes by the daemon, since to count pulses is to change the card's set-up.
func (e *exam) judgeCardPulses(c cardSight, pin string) Result {
	if e.daemon == nil || e.daemon.Card == nil || e.daemon.Card.Interface != c.Interface {
		return pinCheck.result(Skip, "%s has %s, but only the running daemon can count pulses on it", c.Interface, pin)
	}
	if card := e.daemon.Card; card.Follows != "pulse" || card.State != discipline.Locked {
		return pinCheck.result(Skip, "gnsstime is not locked to %s of %s: %s", pin, c.Interface, cmp.Or(card.Reason, "it follows the host's clock"))
	}
	return pinCheck.result(Pass, "gnsstime is locked to the pulses on %s of %s", pin, c.Interface)
}

func (e *exam) checkStamping(c cardSight, duties cardDuties) Results {
	ptp, ntp := duties.ptpStamps && c.StampsPTP(), duties.ntpStamps && c.HasClock() && c.Receives.NTP()
	switch {
	case duties.ptpStamps && !ptp && e.cfg.PTP.Stamps == config.PTPStampsHardware:
		return Results{stampingCheck.result(Fail, `ptp.stamps is "hardware", but %s`, c).remedy(`Set ptp.stamps = "auto" to serve with the kernel's stamps.`)}
	case !ptp && !ntp && duties.grandmaster:
		return Results{stampingCheck.result(Pass, "the kernel stamps the packets of %s, so PTP's accuracy includes %v", c.Interface, e.cfg.PTP.SoftwareAllowance)}
	case !ptp && !ntp:
		return Results{stampingCheck.result(Pass, "the kernel stamps the packets of %s", c.Interface)}
	}
	served := "PTP"
	if ptp && ntp {
		served = "PTP and NTP"
	} else if ntp {
		served = "NTP"
	}
	w, warned := e.takeCardWarning(c.Interface, health.CardNotStamping)
	if !warned && duties.grandmaster {
		w, warned = e.takeWarning(health.PTPStamps)
	}
	switch now := c.stamping; {
	case warned:
		return Results{stampingCheck.result(Fail, "%s", w.Message).remedy(w.Remedy)}
	case e.daemon == nil:
		return Results{stampingCheck.result(Pass, "%s can stamp %s; that is switched on when gnsstime starts", c.Interface, served)}
	case c.stampingErr != nil:
		return Results{stampingCheck.result(Pass, "the driver of %s does not tell its setting, but gnsstime misses no stamps of %s", c.Interface, served)}
	case ptp && now.OneStep:
		return Results{stampingCheck.result(Fail, "%s is set for one-step PTP, so it reports no stamp of a Sync", c.Interface).
			remedy("Stop the program that set it, and run `sudo hwstamp_ctl -i " + c.Interface + " -t 1`.")}
	case !now.Transmits && c.Transmits, ptp && !now.Receives.PTP(), ntp && !now.Receives.NTP():
		return Results{stampingCheck.result(Fail, "%s is not set to stamp %s both ways: of what it receives, it stamps %s", c.Interface, served, now.Receives).
			remedy(health.CardNotStamping.Remedy())}
	}
	return Results{stampingCheck.result(Pass, "%s stamps %s", c.Interface, served)}
}
