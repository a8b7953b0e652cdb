package config

// Receiver is the [receiver] section.
type Receiver struct {
	Device     string     `toml:"device"`
	Model      Model      `toml:"model"`
	Baud       int        `toml:"baud"`
	Configure  bool       `toml:"configure"`
	TimingMode TimingMode `toml:"timing_mode"`
}

// Model is a family of receivers.
type Model string

// ModelAuto detects the family.
const (
	ModelAuto    Model = "auto"
	ModelNMEA    Model = "nmea"
	ModelCASIC   Model = "casic"
	ModelSiRF    Model = "sirf"
	ModelGoke    Model = "goke"
	ModelLOCOSYS Model = "locosys"
	ModelSony    Model = "sony"
	ModelUblox   Model = "ublox"
)

// TimingMode says how the receiver treats its position.
type TimingMode string

// TimingKeep leaves the receiver's own setting alone.
const (
	TimingKeep   TimingMode = "keep"
	TimingMobile TimingMode = "mobile"
	TimingSurvey TimingMode = "survey"
	TimingFixed  TimingMode = "fixed"
)

func defaultReceiver() Receiver {
	return Receiver{Device: "/dev/serial0", Model: ModelAuto, Configure: true, TimingMode: TimingKeep}
}

func (r *Receiver) check(p *problems) {
	choice(p, "receiver.model", &r.Model, ModelAuto, ModelNMEA, ModelCASIC, ModelSiRF, ModelGoke, ModelLOCOSYS, ModelSony, ModelUblox)
	choice(p, "receiver.timing_mode", &r.TimingMode, TimingKeep, TimingMobile, TimingSurvey, TimingFixed)
	if r.Baud != 0 {
		within(p, "receiver.baud", r.Baud, 4800, 1000000)
	}
}
