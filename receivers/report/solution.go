package report

// Altitude is the antenna's height by the receiver's model of the sea level.
type Altitude struct {
	AboveSea float64 // metres
	Geoid    float64 // metres that the sea level lies above the ellipsoid
	// NoGeoid says that the receiver states none. Geoid is 0, and the frame's Position.Height is then AboveSea.
	NoGeoid bool
}

// Dilution has the dilutions of precision other than Fix.HDOP; 0 if not stated.
type Dilution struct{ Position, Vertical, Time, Geometric float64 }

// Accuracy is the receiver's own estimate of its position's error, in metres; 0 if not stated.
type Accuracy struct{ Horizontal, Vertical float64 }

// Correction is the outside help that went into a solution.
type Correction uint8

// The zero value is for a frame that does not say.
const (
	CorrectionUnstated Correction = iota
	Uncorrected
	Differential // from SBAS or a base station
	RTKFloat
	RTKFixed
)
