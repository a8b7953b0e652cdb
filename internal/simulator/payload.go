package simulator

import (
	"encoding/binary"
	"math"
	"slices"
	"time"
)

// little is a payload of CASIC or u-blox, addressed by the offsets of the manuals.
type little []byte

// blank returns a zeroed payload, valid until the next frame is begun.
func (m *Module) blank(size int) []byte {
	m.scratch = slices.Grow(m.scratch[:0], size)[:size]
	clear(m.scratch)
	return m.scratch
}

// putBytes stores one value in each byte from at on.
func putBytes(p []byte, at int, values ...int) {
	for i, v := range values {
		p[at+i] = byte(v)
	}
}

func (p little) put16(at, v int)       { binary.LittleEndian.PutUint16(p[at:], uint16(v)) }
func (p little) put32(at int, v int64) { binary.LittleEndian.PutUint32(p[at:], uint32(v)) }

func (p little) putFloat(at int, v float64) {
	binary.LittleEndian.PutUint32(p[at:], math.Float32bits(float32(v)))
}

func (p little) putDoubles(at int, values ...float64) {
	for i, v := range values {
		binary.LittleEndian.PutUint64(p[at+8*i:], math.Float64bits(v))
	}
}

// putScaled stores each value times scale as a 32-bit integer.
func (p little) putScaled(at int, scale float64, values ...float64) {
	for i, v := range values {
		p.put32(at+4*i, rounded(v*scale))
	}
}

// putDate stores the year in two bytes, then month, day, hour, minute and second.
func (p little) putDate(at int, c calendar) {
	p.put16(at, c.year)
	putBytes(p, at+2, c.month, c.day, c.hour, c.minute, c.second)
}

func (p little) u16(at int) int   { return int(binary.LittleEndian.Uint16(p[at:])) }
func (p little) u32(at int) int64 { return int64(binary.LittleEndian.Uint32(p[at:])) }
func (p little) i32(at int) int64 { return int64(int32(p.u32(at))) }

func (p little) float(at int) float64 { return float64(math.Float32frombits(uint32(p.u32(at)))) }

func (p little) double(at int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(p[at:]))
}

func (p little) duration(at int, unit time.Duration) time.Duration {
	return time.Duration(p.u32(at)) * unit
}

// centimetres reads three 32-bit coordinates.
func (p little) centimetres(at int) ECEF {
	return ECEF{float64(p.i32(at)) / 100, float64(p.i32(at+4)) / 100, float64(p.i32(at+8)) / 100}
}

// big is a payload of SiRF.
type big []byte

func (p big) put16(at, v int)       { binary.BigEndian.PutUint16(p[at:], uint16(v)) }
func (p big) put32(at int, v int64) { binary.BigEndian.PutUint32(p[at:], uint32(v)) }
func (p big) u16(at int) int        { return int(binary.BigEndian.Uint16(p[at:])) }

func rounded(v float64) int64 { return int64(math.Round(v)) }
