package simulator

import (
	"encoding/hex"
	"slices"
)

// block is a CFG message of CASIC or u-blox: a record that is polled and set whole.
type block struct {
	name string
	// factory is the payload as it leaves the factory, in hex; it also gives the size.
	factory string
	// apply takes the settings from a payload. It returns false to refuse them.
	apply func(s *Settings, p little) bool
	// merge, if not nil, folds a payload that has a mask of fields into the stored one.
	merge func(stored, p little)
	// show, if not nil, fills in the fields that other commands can change as well.
	show func(s *Settings, p little)
}

func (b block) factoryPayload() little {
	p, err := hex.DecodeString(b.factory)
	if err != nil {
		panic(b.name + ": " + err.Error())
	}
	return p
}

// install makes the settings agree with the factory's blocks.
func (m *memory) install(blocks map[uint16]block) {
	for id, b := range blocks {
		p := b.factoryPayload()
		if b.show != nil {
			b.show(&m.Settings, p)
		}
		m.blocks[uint32(id)] = p
		b.apply(&m.Settings, p)
	}
}

func (m *memory) read(id uint16, b block) little {
	p := slices.Clone(m.blocks[uint32(id)])
	if b.show != nil {
		b.show(&m.Settings, p)
	}
	return p
}

func (m *memory) write(id uint16, b block, p little) bool {
	stored := m.read(id, b)
	if len(p) != len(stored) {
		return false
	}
	if b.merge != nil {
		b.merge(stored, p)
	} else {
		copy(stored, p)
	}
	m.blocks[uint32(id)] = stored
	return b.apply(&m.Settings, stored)
}

// span is the bytes of a payload that one bit of its mask stands for.
type span struct{ from, to int }

func mergeMasked(stored, p little, mask int, fields []span) {
	for bit, f := range fields {
		if mask>>bit&1 != 0 {
			copy(stored[f.from:f.to], p[f.from:f.to])
		}
	}
}
