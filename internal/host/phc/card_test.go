package phc

import (
	"errors"
	"io/fs"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestSizesAreTheKernels(t *testing.T) {
	var settings linkSettings
	if unsafe.Sizeof(settings) != 44 || unsafe.Offsetof(settings.speedLow) != 12 || unsafe.Offsetof(settings.speedHigh) != 28 {
		t.Error("linkSettings is not struct ethtool_cmd")
	}
	if unsafe.Sizeof(dataRequest{}) < unsafe.Sizeof(unix.Ifreq{}) || unsafe.Sizeof(unix.PtpExttsEvent{}) != 32 {
		t.Error("a request is shorter than struct ifreq, or an event is not 32 bytes")
	}
}

func TestLoopback(t *testing.T) {
	card, err := Find("lo")
	if err != nil || card.HasClock() || card.StampsPTP() || !card.SoftwareTransmits {
		t.Errorf("%+v, %v", card, err)
	}
	if _, err := card.Open(); !errors.Is(err, ErrNoClock) {
		t.Error(err)
	}
	if link, err := LinkOf("lo"); err != nil || link.Index != 1 || link.Up != link.Carrier || link.Megabits != 0 {
		t.Errorf("%+v, %v", link, err)
	}
	for _, name := range []string{"no/such", "a name that is far too long"} {
		_, findErr := Find(name)
		if _, linkErr := LinkOf(name); !errors.Is(findErr, ErrNoInterface) || !errors.Is(linkErr, ErrNoInterface) {
			t.Errorf("%q: %v, %v", name, findErr, linkErr)
		}
	}
}

func cardWith(driver string, filters uint32, inputs Inputs) Card {
	card := Card{Interface: "eth0", Driver: driver, Inputs: inputs}
	card.learn(&unix.EthtoolTsInfo{So_timestamping: 0x45, Tx_types: 3, Rx_filters: filters})
	return card
}

var (
	i210 = cardWith("igb", 0x3, Inputs{Pins: []string{"SDP0", "SDP1", "SDP2", "SDP3"}, Channels: 2})
	cm4  = cardWith("bcmgenet", 0x1001, Inputs{Pins: []string{"SYNC_OUT"}, Channels: 1})
	pi5  = cardWith("macb", 0x3, Inputs{})
)

func TestPlainWords(t *testing.T) {
	for want, card := range map[string]Card{
		"eth0 (igb) has the clock /dev/ptp0, stamps every packet that it receives and can stamp those that it sends, and has the pulse pins SDP0, SDP1, SDP2, SDP3": i210,
		"eth0 (bcmgenet) has the clock /dev/ptp0, stamps only the PTP packets that it receives and can stamp those that it sends, and has the pulse pin SYNC_OUT":   cm4,
		"eth0 (macb) has the clock /dev/ptp0, stamps every packet that it receives and can stamp those that it sends, and has no pulse pin":                         pi5,
	} {
		if card.String() != want || !card.StampsPTP() {
			t.Errorf("%v", card)
		}
	}
}

func TestPinByNameOrNumber(t *testing.T) {
	for _, c := range []struct {
		inputs Inputs
		name   string
		want   int
	}{
		{i210.Inputs, "", 0}, {i210.Inputs, "sdp2", 2}, {i210.Inputs, "3", 3}, {Inputs{Channels: 2}, "1", 1},
		{i210.Inputs, "4", -1}, {i210.Inputs, "-1", -1}, {i210.Inputs, "SYNC_OUT", -1}, {pi5.Inputs, "", -1}, {Inputs{Pins: []string{"OUT"}}, "OUT", -1},
	} {
		if got, err := c.inputs.Pin(c.name); errors.Is(err, ErrNoPin) != (c.want < 0) || err == nil && got != c.want {
			t.Errorf("%q among %v: %d, %v", c.name, c.inputs, got, err)
		}
	}
}

type fakeSetting struct {
	unix.HwTstampConfig
	getErr, setErr error
	sets           int
}

func (f *fakeSetting) get() (unix.HwTstampConfig, error) {
	if f.getErr != nil {
		return unix.HwTstampConfig{}, f.getErr
	}
	return f.HwTstampConfig, nil
}

func (f *fakeSetting) set(c unix.HwTstampConfig) (unix.HwTstampConfig, error) {
	if f.sets++; f.setErr == nil {
		f.HwTstampConfig = c
	}
	return c, f.setErr
}

func TestEnableStamping(t *testing.T) {
	const all, event, layer2, layer4 = 1, 12, 9, 6
	set := func(tx, rx int32) unix.HwTstampConfig { return unix.HwTstampConfig{Tx_type: tx, Rx_filter: rx} }
	for name, c := range map[string]struct {
		card    Card
		setting fakeSetting
		want    Stamping
		sets    int
		err     error
	}{
		"off":                       {i210, fakeSetting{}, Stamping{Receives: all, Transmits: true}, 1, nil},
		"widened":                   {i210, fakeSetting{HwTstampConfig: set(1, event)}, Stamping{Receives: all, Transmits: true}, 1, nil},
		"already on":                {i210, fakeSetting{HwTstampConfig: set(1, all), setErr: unix.EPERM}, Stamping{Receives: all, Transmits: true}, 0, nil},
		"another's filter stays":    {cardWith("", 1<<layer2|1<<layer4, Inputs{}), fakeSetting{HwTstampConfig: set(0, layer2)}, Stamping{Receives: layer2, Transmits: true}, 1, nil},
		"another's one-step stays":  {cm4, fakeSetting{HwTstampConfig: set(2, event)}, Stamping{Receives: event, Transmits: true, OneStep: true}, 0, nil},
		"unreadable":                {cm4, fakeSetting{getErr: unix.EOPNOTSUPP}, Stamping{Receives: event, Transmits: true}, 1, nil},
		"unreadable, and no right":  {cm4, fakeSetting{getErr: unix.EOPNOTSUPP, setErr: unix.EPERM}, Stamping{Receives: event, Transmits: true, Assumed: true}, 1, nil},
		"too narrow, and no right":  {i210, fakeSetting{HwTstampConfig: set(1, event), setErr: unix.EPERM}, Stamping{Receives: event, Transmits: true}, 1, fs.ErrPermission},
		"the driver refuses":        {cm4, fakeSetting{getErr: unix.EOPNOTSUPP, setErr: unix.ERANGE}, Stamping{}, 1, unix.ERANGE},
		"a card that has no stamps": {Card{Index: -1}, fakeSetting{}, Stamping{}, 0, ErrNoStamps},
	} {
		if got, err := c.card.enable(&c.setting); got != c.want || !errors.Is(err, c.err) || c.setting.sets != c.sets {
			t.Errorf("%s: %+v after %d changes, %v", name, got, c.setting.sets, err)
		}
	}
}
