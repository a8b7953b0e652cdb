package health

import "cmp"

// remoteRemedies stand in for those that speak of cables and baud rates.
var remoteRemedies = map[Code]string{
	DeviceUnavailable: "Check receiver.device, the network, and that the server runs and has its receiver. gpsd needs -G to serve other machines.",
	ReceiverSilent:    "Check the receiver at the server's end. If the server is gpsd, receiver.device must start with gpsd://.",
	ReceiverGarbled:   "Have the server pass raw bytes, not telnet, at the receiver's baud rate; for gpsd, use gpsd://. RTCM alone has no date: turn on RMC too.",
	NoTimeMessages:    "Turn on RMC, ZDA or the receiver's binary time message, at the server's end.",
	LineFull:          "Give it half a minute. If it stays, mend the delay in the network or on the server's serial line, or list peers.servers so that they can confirm the second.",
}

// RemoteRemedy is Remedy for a receiver that is reached over a network.
func (c Code) RemoteRemedy() string { return cmp.Or(remoteRemedies[c], c.Remedy()) }
