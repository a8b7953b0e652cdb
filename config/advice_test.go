package config_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/leap"
)

func parsed(t *testing.T, text string) config.Config {
	t.Helper()
	c, err := config.Parse([]byte(strings.ReplaceAll(text, ";", "\n")))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAdviceIsGivenUntilItsRemedyIsFollowed(t *testing.T) {
	const nts, feed = "nts.certificate='/c';nts.key='/k';", "clock.mode='internal';refclock.shm_unit=2;"
	for _, c := range []struct{ want, common, bad, mended string }{
		{"ntp.deny: it covers all", "", "ntp.deny=['all']", ""},
		{"ntp.deny: it covers all", "", "ntp.deny=['0.0.0.0/0','::/0']", "ntp.deny=['::/0']"},
		{"ntp.deny: it covers all", "ntp.allow=['10.1.0.0/16']", "ntp.deny=['local']", "ntp.deny=['10.1.2.0/24']"},
		{`ntp.deny: it covers "192.0.2.7"`, "ntp.allow=['local','192.0.2.7']", "ntp.deny=['192.0.2.0/24']", ""},
		{"ntp.allow: it is empty", "ntp.allow=[]", "", "ntp.listen=[]"},
		{"single addresses", "", "ntp.allow=['0.0.0.0']", "ntp.allow=['all']"},
		{`write "192.168.1.0/24"`, "", "ntp.allow=['192.168.1.0']", "ntp.allow=['192.168.1.0/24','10.0.1.0/32']"},
		{"ntp.deny: \"10.0.0.0\" is one address", "", "ntp.deny=['10.0.0.0']", "ntp.deny=['10.0.0.0/24']"},
		{"no IPv4 client", "", "ntp.deny=['0.0.0.0/0']", ""},
		{`Set it to "/dev/pps0"`, "", "pps.device='pps0'", "pps.device='/dev/pps0'"},
		{`Set it to "/dev/ttyUSB0"`, "pps.source='dcd'", "pps.device='ttyUSB0'", "pps.device='/dev/ttyUSB0'"},
		{`Set it to "GPIO18"`, "", "pps.device='BCM 18'", "pps.device='GPIO18'"},
		{`Set it to "GPIO18"`, "", "pps.device='gpio-18'", "pps.device='gpio18'"},
		{"the name of a file", "", "log.statistics='true'", "log.statistics='/var/log/true'"},
		{"the name of a file", "", "ntp.key_file='none'", "ntp.key_file=''"},
		{"Take this key out", "receiver.device='gpsd://192.0.2.1';receiver.configure=false", "receiver.save=true", ""},
		{"give receiver.height", "receiver.latitude=1;receiver.longitude=0", "", "receiver.height=0;receiver.timing_mode='fixed'"},
		{"ntp.listen: it is loopback", "ntp.allow=['192.0.2.0/24']", "ntp.listen=['127.0.0.1','localhost']", "ntp.listen=[':123']"},
		{"ntp.rate_limit: it is in requests", "", "ntp.rate_limit=0.01", "ntp.rate_limit=1"},
		{"leap.smear", "leap.smear=true", "ntp.allow=['all']", "ntp.allow=['192.0.2.0/24']"},
		{"leap.smear", "ntp.allow=['::/0']", "leap.smear=true", "leap.smear=false"},
		{"without a limit", "ntp.allow=['all']", "ntp.rate_limit=0", ""},
		{"ntp.local_stratum", "ntp.local_stratum=10", "ntp.allow=['all']", ""},
		{"NTS is off without", "nts.ntp_port=1123", "", nts},
		{"NTS is off while", nts, "ntp.listen=[]", "ntp.listen=[':123']"},
		{"the same port", nts, "status.listen='127.0.0.1:4460'", "status.listen='127.0.0.1:4461'"},
		{"refclock.shm_mode", feed, "refclock.shm_mode='0666'", "refclock.shm_mode='0600'"},
		{"is a GPIO line", "pps.source='kernel'", "pps.device='GPIO18'", ""},
		{"is a GPIO line", "pps.device='gpiochip0:18'", "pps.source='kernel'", "pps.source='gpio'"},
		{"is a kernel PPS device", "pps.device='/dev/pps0'", "pps.source='gpio'", "pps.source='kernel'"},
		{"is a serial port", "pps.device='/dev/ttyS0'", "pps.source='socket'", "pps.source='dcd'"},
		{"the name of a device", "", "pps.device='none'", "pps.source='none'"},
		{"pps.socket_mode", "pps.source='socket';pps.device='/run/pps0'", "pps.socket_mode='0666'", "pps.socket_mode='0660'"},
		{"clock.max_error", "pps.source='dcd'", "clock.max_error='1ms'", "clock.max_error='8ms'"},
		{"nothing names the second", "receiver.device='none';peers.servers=['a.example']", "", "peers.follow=true"},
		{"carries no messages", "", "receiver.device='/dev/pps0'", "pps.device='/dev/pps0'"},
		{"not a whole path", "", "receiver.device='COM3'", "receiver.device='/dev/ttyACM0'"},
		{"receiver.target_baud", "receiver.target_baud=115200", "receiver.configure=false", "receiver.configure=true"},
		{"does not use the position", "receiver.latitude=1;receiver.longitude=0;receiver.height=0", "", "receiver.timing_mode='fixed'"},
		{"Atlantic", "", "receiver={timing_mode='fixed',latitude=0,longitude=0,height=0}", "receiver.timing_mode='survey'"},
		{"receiver.elevation_mask", "", "receiver.elevation_mask=45", "receiver.elevation_mask=15"},
		{"read itself", "receiver.device='gpsd://localhost'", "gpsd.listen='127.0.0.1'", "gpsd.listen=''"},
		{"gpsd owns", "receiver.device='gpsd://192.0.2.1';gpsd.listen=':2947'", "receiver.save=true", ""},
		{"gpsd.listen: status.listen has the same port", "", "gpsd.listen=':8323'", "gpsd.listen=':2947'"},
		{"chronyc.listen: ntp.listen has the same port", "", "chronyc.listen='127.0.0.1:123'", "chronyc.listen='127.0.0.1:8323'"},
		{"nobody to follow", "peers.follow=true", "", "peers.servers=['a.example']"},
		{"peers.nts_roots", "peers.nts_roots='/r'", "peers.servers=['a.example']", "peers.servers=['nts://a.example']"},
		{"state_dir: \"~/time\"", "", "state_dir='~/time'", "state_dir='/srv/time'"},
		{"ntp.key_file: the spaces", "", "ntp.key_file='/k '", "ntp.key_file='/k'"},
	} {
		if got := parsed(t, c.common+";"+c.bad).Advice(); len(got) != 1 || !strings.Contains(got[0].String()+got[0].Remedy, c.want) || got[0].Remedy == "" {
			t.Errorf("%s;%s: got %q, want %q", c.common, c.bad, got, c.want)
		}
		if got := parsed(t, c.common+";"+c.mended).Advice(); len(got) != 0 {
			t.Errorf("%s;%s: got %q", c.common, c.mended, got)
		}
	}
}

func TestAdviceOnMaxErrorKnowsTheAllowances(t *testing.T) {
	for text, stamp := range map[string]discipline.Stamp{
		"pps.measure_latency=false":                 discipline.StampKernel,
		"pps.device='GPIO18';pps.gpio_stamp='user'": discipline.StampUser,
		"pps.source='dcd'":                          discipline.StampCarrier,
		"servo.latency_allowance='7ms'":             discipline.StampKernel,
	} {
		c := parsed(t, text)
		allowance := discipline.New(c, discipline.Start{Table: leap.Builtin()}, nil).Allowance(stamp)
		for maxError, want := range map[time.Duration]int{allowance: 1, allowance + 1: 0} {
			if c.Clock.MaxError = config.Duration(maxError); len(c.Advice()) != want {
				t.Errorf("%s, within %v: %q", text, maxError, c.Advice())
			}
		}
	}
}
