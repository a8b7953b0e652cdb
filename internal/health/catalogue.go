package health

// The codes. docs/troubleshooting.md has a row for each.
const (
	Spoofing          Code = "spoofing"
	HostDisagrees     Code = "host_disagrees"
	TimeJump          Code = "time_jump"
	DeviceUnavailable Code = "device_unavailable"
	ReceiverSilent    Code = "receiver_silent"
	ReceiverGarbled   Code = "receiver_garbled"
	AntennaFault      Code = "antenna_fault"
	NoFix             Code = "no_fix"
	NoTimeMessages    Code = "no_time_messages"
	PPSUnavailable    Code = "pps_unavailable"
	NoPulses          Code = "no_pulses"
	LineFull          Code = "line_full"
	Unpaired          Code = "unpaired"
	LeapCountConflict Code = "leap_count_conflict"
	UTCUnconfirmed    Code = "utc_unconfirmed"
	HoldoverExpired   Code = "holdover_expired"
	Holdover          Code = "holdover"
	LocalStratum      Code = "local_stratum"
	ClockDenied       Code = "clock_denied"
	ClockContested    Code = "clock_contested"
	PeersDisagree     Code = "peers_disagree"
	PeerUnreachable   Code = "peer_unreachable"
	LeapUncertain     Code = "leap_uncertain"
	LeapConflict      Code = "leap_conflict"
	LeapFile          Code = "leap_file"
	TrailingEdge      Code = "trailing_edge"
	SettingRefused    Code = "setting_refused"
	FeedUnavailable   Code = "feed_unavailable"
	AddressAbsent     Code = "address_absent"
	Certificate       Code = "nts_certificate"
	Storage           Code = "storage"
	CardUnavailable   Code = "card_unavailable"
	CardUnsuitable    Code = "card_unsuitable"
	CardNoCarrier     Code = "card_no_carrier"
	CardNoPulses      Code = "card_no_pulses"
	CardEdgeUnclear   Code = "card_edge_unclear"
	CardStepped       Code = "card_stepped"
	CardNotStamping   Code = "card_not_stamping"
	NotReloaded       Code = "not_reloaded"
	RestartNeeded     Code = "restart_needed"
)

type entry struct {
	code   Code
	remedy string
	// causes lists the warnings that this one explains, and so hides.
	causes []Code
}

var catalogue = []entry{
	{Spoofing, "Look for a transmitter or a GNSS repeater near the antenna. With peers.servers and peers.follow = true, other servers take over meanwhile.", []Code{TimeJump, Holdover}},
	{TimeJump, "Compare with another clock, and look for interference or spoofing. If the receiver is right, restart gnsstime, or list peers.servers so that they can confirm it.", []Code{Holdover, Unpaired}},
	{HostDisagrees, "Compare with a third clock, or list peers.servers. If the receiver is whole seconds out, set receiver.time_offset; if by a fraction, check pps.edge. If the system clock is wrong, set it while gnsstime is stopped, or set clock.host_clock = \"ignore\".", nil},
	{DeviceUnavailable, "Check the cable, receiver.device and its permissions. `gnsstime doctor` names a program that holds the port.", []Code{ReceiverSilent, ReceiverGarbled}},
	{ReceiverSilent, "Check the module's power, and that its TX goes to the board's RX.", []Code{NoFix, NoTimeMessages}},
	{ReceiverGarbled, "Set receiver.baud = 0 to detect the rate, and make sure that no console or gpsd reads the same port.", []Code{NoFix, NoTimeMessages}},
	{AntennaFault, "Check the antenna's cable and connector. A passive antenna can read as open and still work.", []Code{NoFix}},
	{NoFix, "Give the antenna a clear view of the sky. A cold start takes about a minute outdoors.", []Code{NoTimeMessages, NoPulses, CardNoPulses, Unpaired, UTCUnconfirmed, Holdover}},
	{NoTimeMessages, "Turn on RMC, ZDA or the receiver's binary time message, or set receiver.configure = true.", []Code{Unpaired, UTCUnconfirmed, Holdover}},
	{CardUnavailable, "Check phc.interface, the card's driver, and that the service may write to its /dev/ptp device. NTP goes on with the kernel's stamps.", []Code{CardNoPulses}},
	{CardNoCarrier, "Plug the cable in, and bring the interface up. Some cards' clocks do not work without a carrier.", []Code{CardNoPulses}},
	{CardEdgeUnclear, "Set receiver.pulse_width to the pulse's width, which must not be half a second, or list peers.servers.", []Code{CardNoPulses}},
	{PPSUnavailable, "Check pps.source, pps.device and their permissions. On a Pi, add dtoverlay=pps-gpio,gpiopin=18 to config.txt.", []Code{NoPulses}},
	{NoPulses, "Check the wire from the module's PPS pin. For a module without one, set pps.source = \"none\".", []Code{Unpaired, Holdover}},
	{LineFull, "Raise the baud rate or turn sentences off; receiver.configure = true does so.", []Code{Unpaired}},
	{Unpaired, "This clears within seconds of a fix. If it stays, look for noise on the pulse wire, and check pps.edge.", nil},
	{LeapCountConflict, "Wait: a receiver learns the leap count within 13 minutes of a fix. If it stays, update the tzdata package.", nil},
	{UTCUnconfirmed, "Wait, or list peers.servers. clock.utc_wait = \"0s\" waives the wait, at the risk of a wrong second after a cold start.", nil},
	{HoldoverExpired, "Restore the receiver's fix and pulse. clock.max_error sets how long the clock may coast.", []Code{Holdover}},
	{Holdover, "Restore the receiver's fix and pulse. Until then the answers stay within their growing bound.", nil},
	{LocalStratum, "Restore the receiver's fix and pulse. If no time is better than one that may be wrong, set ntp.local_stratum = 0 and reload.", nil},
	{ClockDenied, "Run with CAP_SYS_TIME, or set clock.mode = \"internal\".", nil},
	{ClockContested, "Stop the other time daemon (chrony, ntpd, systemd-timesyncd), or set clock.mode = \"internal\" and feed it.", nil},
	{PeersDisagree, "Compare with a third clock. If the peers are right, check pps.edge and receiver.time_offset, or set peers.follow = true. If they are wrong, take them out of peers.servers.", nil},
	{PeerUnreachable, "Check peers.servers, name resolution and the firewall.", nil},
	{LeapUncertain, "Update the tzdata package, so that the leap table covers this date. Meanwhile the receiver or the peers settle it, usually within seconds.", []Code{LeapFile}},
	{LeapConflict, "Update the tzdata package. If the table is current, the receiver is wrong and is ignored.", nil},
	{LeapFile, "Update the tzdata package, or point leap.file at a current leap-seconds.list.", nil},
	{TrailingEdge, "Have the input catch the other edge: swap pps.edge, or for pps-gpio add or remove assert_falling_edge and keep pps.edge = \"rising\". Then restart gnsstime.", []Code{Unpaired}},
	{CardUnsuitable, "Set phc.pin to a pin that the card has, or to \"none\", and pps.edge to an edge that it captures, or use another card. `gnsstime doctor` says what it can do.", []Code{CardNoPulses}},
	{CardNoPulses, "Check the wire from the module's PPS pin to the card, phc.pin and pps.edge.", nil},
	{CardStepped, "Stop the program that sets the card's clock, such as ts2phc, phc2sys or a ptp4l client. gnsstime needs it to run free.", nil},
	{CardNotStamping, "Start gnsstime-stamps.service, or run `gnsstime enable-stamps` as root. With phc.ntp_stamps = false they are not asked for.", nil},
	{SettingRefused, "Time is served without that setting. Check that the board's TX goes to the module's RX, or set receiver.configure = false.", nil},
	{FeedUnavailable, "Start chronyd with the matching refclock line, and check the permissions of its socket or segment.", nil},
	{PTPUnavailable, "Check ptp.interface and its cable, and stop any ptp4l. `gnsstime doctor` says what the card can do. It is tried again every second, and NTP goes on.", []Code{PTPStamps}},
	{PTPStamps, "Run `gnsstime doctor`, and stop any other program that sets the card's stamping or its clock. If the card's driver loses stamps, set ptp.stamps = \"software\".", nil},
	{PTPMinorVersion, "This card stamps only PTP 2.0. Put `ptp_minor_version 0` in the client's ptp4l.conf.", nil},
	{AddressAbsent, "It is served as soon as an interface has it. If none ever will, correct ntp.listen or nts.listen.", nil},
	{Certificate, "Renew or repair nts.certificate and nts.key; they are picked up without a restart.", nil},
	{Storage, "Check the free space and the permissions of the named file.", nil},
	{NotReloaded, "Mend the file, and reload again: systemctl reload gnsstime, or send SIGHUP.", nil},
	{RestartNeeded, "Restart gnsstime when a short gap suits you: systemctl restart gnsstime.", nil},
}
