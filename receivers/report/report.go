// Package report is the vendor-neutral model of what a receiver says.
package report

import "github.com/gnsstime/gnsstime/internal/timebase"

// Protocol is a wire format.
type Protocol string

// The formats that can share one stream.
const (
	NMEA  Protocol = "nmea"
	CASIC Protocol = "casic"
	SiRF  Protocol = "sirf"
	Sony  Protocol = "sony"
	TSIP  Protocol = "tsip"
	UBX   Protocol = "ubx"
)

// Message is one frame and what it means. A part that the frame lacks is nil.
// The message and all that it points to are valid only until the decoder's next frame.
type Message struct {
	Protocol Protocol
	// Name is the usual name of its kind, such as GNRMC or NAV-TIMEUTC.
	Name string
	// Arrived is the time of the read that held its first byte.
	Arrived timebase.Instant
	// Frame is the whole frame, checksum verified; an NMEA sentence lacks its CR LF.
	Frame []byte

	Time     *Time
	Leap     *Leap
	Sawtooth *Sawtooth
	Fix      *Fix
	Position *Position
	Survey   *Survey
	Identity *Identity
	Antenna  Antenna
	// Restarted says that the receiver announces a start or a reset.
	Restarted bool
	// Spoofing and LeapData are the frame's word on the receiver's time, whichever message names that.
	// LeapData is for kinds of frame that need not have a Time, which has an Assurance of its own.
	Spoofing Spoofing
	LeapData Assurance

	// Satellites are those that this frame lists, often only a part of the sky.
	Satellites []Satellite
	WeekTime   *WeekTime
	Motion     *Motion
	Reply      *Reply
	// Text is a notice for people, made safe to show.
	Text string

	// These add to the fix and the position. A part that the frame lacks is zero.
	Altitude   *Altitude
	Dilution   Dilution
	Accuracy   Accuracy
	Correction Correction
	// Cycle changes with the first frame of each epoch, and may again with that epoch's first in another protocol.
	Cycle uint32
}

// Spoofing is the verdict of a receiver's own check on the signals.
type Spoofing uint8

// The zero value is for a frame that has no such flag.
const (
	SpoofingUnstated Spoofing = iota
	NoSpoofing                // it has found none, or does not look
	SpoofingSeen
)

// Motion is the antenna's movement over the ground.
type Motion struct {
	Speed  float64 // metres a second
	Course float64 // degrees clockwise from true north; 0 if not stated
	// NoCourse says that the receiver states none, as many do while they stand still.
	NoCourse bool
	// Climb is in metres a second, upwards, if HasClimb.
	Climb    float64
	HasClimb bool
}

// Reply is a receiver's answer to a command.
type Reply struct {
	// Command is the name of the message that it answers.
	Command  string
	Accepted bool
}

// Fix is the quality of the navigation solution.
type Fix struct {
	Mode FixMode
	// Used is the number of satellites in the solution; 0 if not stated.
	Used int
	// HDOP is the horizontal dilution of precision; 0 if not stated.
	HDOP float64
}

// FixMode is the kind of solution.
type FixMode string

// Dead reckoning counts as NoFix: it does not measure time.
const (
	NoFix       FixMode = "none"
	Fix2D       FixMode = "2d"
	Fix3D       FixMode = "3d"
	FixTimeOnly FixMode = "time"
)

// Position is the antenna's place on WGS 84.
type Position struct {
	Latitude  float64 `json:"latitude_deg"`  // north is positive
	Longitude float64 `json:"longitude_deg"` // east is positive
	Height    float64 `json:"height_m"`      // above the ellipsoid
	// NoHeight says that the receiver states none, and Height is 0.
	NoHeight bool `json:"no_height,omitempty"`
}

// Satellite is one satellite in view.
type Satellite struct {
	// Constellation is GPS, GLONASS, Galileo, BeiDou, QZSS, NavIC, SBAS or unknown.
	Constellation string `json:"constellation"`
	// ID is the number within the constellation: a PRN, a GLONASS slot, 1 to 10 for QZSS.
	ID        int  `json:"id"`
	Elevation int  `json:"elevation_deg"`
	Azimuth   int  `json:"azimuth_deg"` // clockwise from true north
	Signal    int  `json:"cn0_dbhz"`    // 0 when not tracked
	Used      bool `json:"used"`
}

// Survey is the progress of a survey-in.
type Survey struct {
	Active   bool    `json:"active"`
	Done     bool    `json:"done"`
	Seconds  int     `json:"elapsed_s"`
	Accuracy float64 `json:"accuracy_m"`
	// Percent is the progress on a receiver that states neither Seconds nor Accuracy.
	Percent int `json:"percent,omitempty"`
}

// Identity is the receiver's own words about itself; an empty field is not stated.
type Identity struct {
	Vendor   string `json:"vendor,omitempty"`
	Hardware string `json:"hardware,omitempty"`
	Firmware string `json:"firmware,omitempty"`
}

// Antenna is the state of the antenna feed; empty if not stated.
type Antenna string

// The states that receivers can sense.
const (
	AntennaOK    Antenna = "ok"
	AntennaOpen  Antenna = "open"
	AntennaShort Antenna = "short"
)

// Summary is the latest that a stream has said, stale parts dropped. It shares no memory with the decoder.
type Summary struct {
	Fix        FixMode     `json:"fix"`
	Used       int         `json:"satellites_used"`
	HDOP       float64     `json:"hdop"`
	Satellites []Satellite `json:"satellites"`
	Position   *Position   `json:"position,omitempty"`
	Survey     *Survey     `json:"survey,omitempty"`
	Antenna    Antenna     `json:"antenna,omitempty"`
	Identity   Identity    `json:"identity"`
	Frames     uint64      `json:"frames"`
	BadFrames  uint64      `json:"bad_frames"`
	NoiseBytes uint64      `json:"noise_bytes"`
}
