// Package stamps switches the configured network cards' packet stamps on. That takes
// CAP_NET_ADMIN, which is too much for a daemon that answers the network.
package stamps

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/phc"
)

// watchInterval is how often the cards' links are looked at.
const watchInterval = time.Second

// Cards is what is needed of the machine.
type Cards struct {
	Link func(name string) (phc.Link, error)
	// SwitchOn returns what the card then stamps.
	SwitchOn func(name string) (phc.Stamping, error)
}

// Local returns this machine's cards.
func Local() Cards {
	return Cards{Link: phc.LinkOf, SwitchOn: func(name string) (phc.Stamping, error) {
		card, err := phc.Find(name)
		if err != nil {
			return phc.Stamping{}, err
		}
		stamping, err := card.EnableStamping()
		if err == nil && stamping.Assumed {
			err = fmt.Errorf("%s: switching stamps on takes CAP_NET_ADMIN", name)
		}
		return stamping, err
	}}
}

// Wanted lists the interfaces whose stamps cfg would use.
func Wanted(cfg config.Config) (names []string) {
	if cfg.PHC.Interface != "" && cfg.PHC.NTPStamps {
		names = append(names, cfg.PHC.Interface)
	}
	if cfg.PTP.Interface != "" && cfg.PTP.Stamps != config.PTPStampsSoftware {
		names = append(names, cfg.PTP.Interface)
	}
	return slices.Compact(names)
}

// Enable tries each card once. One that cannot stamp at all is told of, and is no error.
func (c Cards) Enable(out io.Writer, names []string) error {
	var errs []error
	for _, name := range names {
		if outcome, err := c.enable(name); err != nil {
			errs = append(errs, err)
		} else {
			fmt.Fprintln(out, outcome)
		}
	}
	return errors.Join(errs...)
}

func (c Cards) enable(name string) (outcome string, err error) {
	switch stamping, err := c.SwitchOn(name); {
	case errors.Is(err, phc.ErrNoStamps):
		return err.Error(), nil
	case err != nil:
		return err.Error(), err
	default:
		return fmt.Sprintf("%s stamps %s that it receives", name, stamping.Receives), nil
	}
}

// Watch keeps the stamps on until ctx ends, or none are wanted. A card can appear late, some forget
// the setting with their link, and the daemon can be restarted with another.
func (c Cards) Watch(ctx context.Context, out io.Writer, wanted func() []string) {
	cards := map[string]watched{}
	for names := wanted(); names != nil; names = wanted() {
		for _, name := range names {
			card := cards[name]
			c.look(out, name, &card)
			cards[name] = card
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(watchInterval):
		}
	}
}

type watched struct {
	// done is the link with which the card was last dealt with, and told what was last said of it.
	done linkState
	told string
}

type linkState struct {
	index   int
	up      bool
	changes uint32
}

// look leaves alone a card whose link is as it was: setting it again can lose the stamps in flight.
func (c Cards) look(out io.Writer, name string, card *watched) {
	link, err := c.Link(name)
	now := linkState{link.Index, link.Up, link.CarrierChanges}
	var outcome string
	switch {
	case err != nil:
		outcome = err.Error()
	case now == card.done:
		return
	default:
		if outcome, err = c.enable(name); err == nil {
			card.done = now
		}
	}
	if outcome != card.told {
		card.told = outcome
		fmt.Fprintln(out, outcome)
	}
}
