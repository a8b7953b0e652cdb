// Package discipline turns pulses and time messages into a clock with an honest
// error bound. It does no I/O, starts no goroutine and reads no clock.
package discipline
