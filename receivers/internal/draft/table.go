package draft

// Kind is one kind of binary message: its name and, if it is read, the least size
// of its payload and its adapter. Newer firmware makes payloads longer.
type Kind[P ~[]byte] struct {
	Name  string
	Size  int
	Adapt func(*Draft, P)
}

// Table has a protocol's kinds of message, by class (the high byte) and id.
type Table[P ~[]byte] map[uint16]Kind[P]

// Name returns the name of a kind of message, or its numbers if it has none.
func (t Table[P]) Name(d *Draft, class, id byte) string {
	if kind, ok := t[uint16(class)<<8|uint16(id)]; ok {
		return kind.Name
	}
	return d.hexName(class, id)
}

// Adapt names d's message and reads its payload. One that is too short, such as a poll, is only named.
func (t Table[P]) Adapt(d *Draft, class, id byte, payload P) {
	kind, ok := t[uint16(class)<<8|uint16(id)]
	if !ok {
		d.Name = d.hexName(class, id)
		return
	}
	d.Name = kind.Name
	if kind.Adapt != nil && len(payload) >= kind.Size {
		kind.Adapt(d, payload)
	}
}

// AdaptAck reads the acknowledgement that CASIC and UBX share: class 5, with id 1 to accept.
func (t Table[P]) AdaptAck(d *Draft, class, id byte, payload P) {
	if class == 5 && id <= 1 && len(payload) >= 2 {
		d.SetReply(t.Name(d, payload[0], payload[1]), id == 1)
	}
}

func (d *Draft) hexName(class, id byte) string {
	const hex = "0123456789ABCDEF"
	return d.String([]byte{hex[class>>4], hex[class&15], '-', hex[id>>4], hex[id&15]})
}
