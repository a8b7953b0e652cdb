package config_test

import (
	"strings"
	"testing"

	"github.com/gnsstime/gnsstime/config"
)

func TestReceiverKeys(t *testing.T) {
	for keys, complaint := range map[string]string{
		"timing_mode = 'fixed'\nlatitude = 0\nlongitude = 0\nheight = 0":   "",
		"constellations = ['GPS', 'BeiDou']\ntarget_baud = 115200":         "",
		"timing_mode = 'fixed'\nlatitude = 51.5\nlongitude = 0":            "line 2: receiver.timing_mode: \"fixed\" needs",
		"timing_mode = 'fixed'\nlatitude = nan\nlongitude = 0\nheight = 0": "line 3: receiver.latitude",
		"longitude = 181":           "receiver.longitude",
		"constellations = ['qzss']": "receiver.constellations",
		"target_baud = 100000":      "receiver.target_baud",
		"pulse_width = '1s'":        "receiver.pulse_width",
		"survey_accuracy = 66":      "receiver.survey_accuracy",
		"elevation_mask = -1":       "receiver.elevation_mask",
		"sirf_protocol = 'osp'":     "receiver.sirf_protocol",
		"device = ''":               "receiver.device",
	} {
		_, err := config.Parse([]byte("[receiver]\n" + keys))
		if (err == nil) != (complaint == "") || err != nil && !strings.Contains(err.Error(), complaint) {
			t.Errorf("%q gave %v, want %q", keys, err, complaint)
		}
	}
}
