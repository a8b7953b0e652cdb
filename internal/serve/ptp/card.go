package ptp

import (
	"errors"
	"fmt"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/host/phc"
)

var errCannotStamp = errors.New("the card cannot stamp PTP")

// stampingCard is a card that is set to stamp. A nil one has nothing to read or close.
type stampingCard struct {
	phc.Card
	scale scale
	// clock is open only if the card lacks the pulse. Reading the one that has it could cost a pulse.
	clock    *phc.Clock
	crossing crossing
}

// openCard returns nil, and no error, if the card's stamps are not wanted.
func openCard(o Options) (*stampingCard, error) {
	if o.PTP.Stamps == config.PTPStampsSoftware {
		return nil, nil
	}
	found, err := phc.Find(o.PTP.Interface)
	if err != nil {
		return nil, err
	}
	if !found.StampsPTP() {
		return nil, fmt.Errorf("%w: %v", errCannotStamp, found)
	}
	stamping, err := found.EnableStamping()
	if works := stamping.Transmits && !stamping.OneStep && stamping.Receives.PTP(); !works && err != nil {
		return nil, err
	} else if !works {
		return nil, fmt.Errorf("another program has set %s to stamp in a way that does not suit two-step PTP over UDP", found.Interface)
	}
	card := &stampingCard{Card: found, scale: mappedScale{o.Card}}
	if hasPulse(found, o.CardInterface) {
		return card, nil
	}
	if card.clock, err = found.OpenToRead(); err != nil {
		return nil, err
	}
	card.scale = crossedScale{hostScale{o.Clock}, &card.crossing, hostclock.Now}
	return card, nil
}

// hasPulse goes by the clock, which a VLAN shares with the interface below it.
func hasPulse(card phc.Card, pulseInterface string) bool {
	if pulseInterface == "" {
		return false
	}
	other, err := phc.Find(pulseInterface)
	return err == nil && other.Index == card.Index
}

func canOpenCard(o Options) bool {
	card, _ := openCard(o)
	card.close()
	return card != nil
}

// read leaves a failure to show as readings that grow stale.
func (c *stampingCard) read() {
	if c == nil || c.clock == nil {
		return
	}
	if reading, err := c.clock.Read(crossingSamples); err == nil {
		c.crossing.add(reading)
	}
}

func (c *stampingCard) close() {
	if c != nil && c.clock != nil {
		c.clock.Close()
	}
}
