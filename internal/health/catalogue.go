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
	PTPUnavailable    Code = "ptp_unavailable"
	PTPStamps         Code = "ptp_stamps"
	PTPMinorVersion   Code = "ptp_minor_version"
	KeySkipped        Code = "key_skipped"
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
	{Spoofing, "Look for a transmitter or a GNSS repeater near the antenna. To have other servers take over meanwhile, list peers.servers, set peers.follow = true, and reload gnsstime.", []Code{TimeJump, Holdover}},
	{TimeJump, "Compare with another clock, and look for interference or spoofing. If the receiver is right, restart gnsstime; or list peers.servers and reload it, so that they can confirm the new time.", []Code{Holdover, Unpaired}},
	{HostDisagrees, "Compare with a third clock. If the system clock is wrong, set clock.host_clock = \"ignore\". If the receiver is whole seconds out, give the correction, such as receiver.time_offset = \"-18s\" for one that is 18 s ahead; if by a fraction, check pps.edge. Then restart gnsstime.", nil},
	{DeviceUnavailable, "Check the cable, and that receiver.device names the port; restart gnsstime if you change it. `gnsstime doctor` finds the ports, their permissions, and a program that holds one.", []Code{ReceiverSilent, ReceiverGarbled}},
	{ReceiverSilent, "Check the module's power, and that its TX goes to the board's RX. `gnsstime doctor` tells whether this is the right port.", []Code{NoFix, NoTimeMessages}},
	{ReceiverGarbled, "Unless it is 0 already, set receiver.baud = 0 and restart gnsstime, so that the rate is detected. `gnsstime doctor` names a console or a gpsd that reads the same port. Failing those, check the ground wire; an RS-232 output needs a level converter.", []Code{NoFix, NoTimeMessages}},
	{AntennaFault, "Check the antenna's cable and connector. A passive antenna can read as open and still work.", []Code{NoFix}},
	{NoFix, "Give the antenna a clear view of the sky. A cold start takes about a minute outdoors.", []Code{NoTimeMessages, NoPulses, CardNoPulses, Unpaired, UTCUnconfirmed, Holdover}},
	{NoTimeMessages, "Set receiver.configure = true and restart gnsstime. If that is so already, gnsstime cannot set this module up: turn on RMC with its maker's tool.", []Code{Unpaired, UTCUnconfirmed, Holdover}},
	{CardUnavailable, "`gnsstime doctor` checks the card's name, its driver, and that the service may write to its /dev/ptp device. If you correct phc.interface, restart gnsstime. NTP goes on with the kernel's stamps.", []Code{CardNoPulses}},
	{CardNoCarrier, "Plug the cable in, and bring the interface up. Some cards' clocks do not work without a carrier.", []Code{CardNoPulses}},
	{CardEdgeUnclear, "Set receiver.pulse_width to the pulse's width, which must not be half a second, and restart gnsstime; or list peers.servers and reload it.", []Code{CardNoPulses}},
	{PPSUnavailable, "`gnsstime doctor` finds the pulse devices and checks their permissions. On a Pi, add dtoverlay=pps-gpio,gpiopin=18 to config.txt and reboot. For a module without a pulse, set pps.source = \"none\" and restart gnsstime.", []Code{NoPulses}},
	{NoPulses, "Check the wire from the module's PPS pin: `gnsstime doctor` counts the pulses on each input. For a module without one, set pps.source = \"none\" and restart gnsstime.", []Code{Unpaired, Holdover}},
	{LineFull, "Set receiver.configure = true and receiver.target_baud = 115200, and restart gnsstime. If gnsstime cannot set this module up, raise its baud rate or turn sentences off with its maker's tool.", []Code{Unpaired}},
	{Unpaired, "This clears within seconds of a fix. If it stays, look for noise on the pulse wire, and see that the module pulses once a second: `gnsstime doctor` counts the pulses.", nil},
	{LeapCountConflict, "Wait: a receiver learns the leap count within 13 minutes of a fix. If it stays, update the tzdata package; or list peers.servers, set peers.follow = true, and reload gnsstime.", nil},
	{UTCUnconfirmed, "Wait; or list peers.servers and reload gnsstime. To waive the wait, at the risk of a wrong second after a cold start, set clock.utc_wait = \"0s\" and restart it.", nil},
	{HoldoverExpired, "Restore the receiver's fix and pulse. To have other servers take over at such times, list peers.servers, set peers.follow = true, and reload gnsstime.", []Code{Holdover}},
	{Holdover, "Restore the receiver's fix and pulse. Until then the answers stay within their growing bound.", nil},
	{LocalStratum, "Restore the receiver's fix and pulse. If no time is better than one that may be wrong, set ntp.local_stratum = 0 and reload gnsstime.", nil},
	{ClockDenied, "Run gnsstime as its packaged service, as root, or with CAP_SYS_TIME. To serve the time and leave the system clock alone, set clock.mode = \"internal\" and restart it.", nil},
	{ClockContested, "Stop and disable the other time daemon, which `gnsstime doctor` names. To keep it, set clock.mode = \"internal\", feed it through [refclock], and restart gnsstime.", nil},
	{PeersDisagree, "Compare with a third clock. If the peers are right, set peers.follow = true; if they are wrong, take them out of peers.servers. Then reload gnsstime. A receiver that is always out by the same amount needs another pps.edge or receiver.time_offset, and a restart.", nil},
	{PeerUnreachable, "Try the server with `gnsstime query`. Correct its name or the firewall, or for NTS give its certificate in peers.nts_roots; or take it out of peers.servers. Then reload gnsstime.", nil},
	{LeapUncertain, "Update the tzdata package, so that the leap table covers this date. Meanwhile the receiver or the peers settle it, usually within seconds.", []Code{LeapFile}},
	{LeapConflict, "Update the tzdata package. If the table is current, the receiver is wrong and is ignored.", nil},
	{LeapFile, "Install or update the tzdata package, and reload gnsstime. If leap.file names a file of your own, replace that with a current leap-seconds.list.", nil},
	{TrailingEdge, "For pps-gpio, add or remove assert_falling_edge in config.txt, keep pps.edge = \"rising\", and reboot. For another source, swap pps.edge or have the sender take the other edge, and restart gnsstime.", []Code{Unpaired}},
	{CardUnsuitable, "Set phc.pin to a pin that the card has, or to \"none\", and pps.edge to an edge that it captures, and restart gnsstime. `gnsstime doctor` says what the card can do.", []Code{CardNoPulses}},
	{CardNoPulses, "Check the wire from the module's PPS pin to the card. If phc.pin or pps.edge is wrong, correct it and restart gnsstime.", nil},
	{CardStepped, "Stop the program that sets the card's clock, such as ts2phc, phc2sys or a ptp4l client. gnsstime needs it to run free.", nil},
	{CardNotStamping, "Start gnsstime-stamps.service, or run `gnsstime enable-stamps` as root. To do without them, set phc.ntp_stamps = false and restart gnsstime.", nil},
	{SettingRefused, "Time is served without that setting. If none was taken, check that the board's TX goes to the module's RX. Otherwise take the refused key out of [receiver], or set receiver.configure = false; then restart gnsstime.", nil},
	{FeedUnavailable, "Start chronyd or ntpd with the matching refclock line, and let gnsstime's user write to its socket or segment. With the package, use gnsstime-internal.service.", nil},
	{PTPUnavailable, "Check the cable, and stop any ptp4l: it is tried again every second, and NTP goes on. `gnsstime doctor` says what the card can do. If you correct ptp.interface, restart gnsstime.", []Code{PTPStamps}},
	{PTPStamps, "Run `gnsstime doctor`, and stop any other program that sets the card's stamping or its clock. If the card's driver loses stamps, set ptp.stamps = \"software\" and restart gnsstime.", nil},
	{PTPMinorVersion, "This card stamps only PTP 2.0. Put `ptp_minor_version 0` in the client's ptp4l.conf.", nil},
	{AddressAbsent, "It is served as soon as an interface has it. If none ever will, correct ntp.listen or nts.listen, and restart gnsstime.", nil},
	{Certificate, "Renew or repair the two files, and let the daemon's user read them. They are picked up without a restart.", nil},
	{Storage, "Check the free space and the permissions of the named file. The packaged service can write only in /var/lib/gnsstime and /var/log/gnsstime.", nil},
	{NotReloaded, "Mend the file, and reload again: systemctl reload gnsstime, or send SIGHUP.", nil},
	{RestartNeeded, "Restart gnsstime when a short gap suits you: systemctl restart gnsstime.", nil},
	{KeySkipped, "Correct the line in ntp.key_file, or take it out, and reload gnsstime. The other keys work.", nil},
}
