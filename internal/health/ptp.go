package health

// The grandmaster's codes.
const (
	PTPUnavailable  Code = "ptp_unavailable"
	PTPStamps       Code = "ptp_stamps"
	PTPMinorVersion Code = "ptp_minor_version"
)
