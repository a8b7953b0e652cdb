package guest

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnsstime/gnsstime/discipline"
	"github.com/gnsstime/gnsstime/internal/host/hostclock"
	"github.com/gnsstime/gnsstime/internal/testkit/lab/board"
)

const delayRequestSize = 44

// delayRequest is from a port that no other number gives.
func delayRequest(number uint64) []byte {
	request := make([]byte, delayRequestSize)
	request[0], request[1], request[3], request[32], request[33] = ptpDelayRequest, 2, delayRequestSize, 1, 0x7f
	wire.PutUint64(request[20:], 0xfe<<56|number)
	return request
}

// wantToBearPTPFlood sends requests from ever new ports, as fast as the one processor can.
func (g *segment) wantToBearPTPFlood() {
	const warmUp, flood = time.Second, 3 * time.Second
	conn := dial(g.T, g.own, board.ServerAddress, ptpEventPort)
	raw, err := conn.SyscallConn()
	must(g.T, err)
	must(g.T, raw.Control(func(fd uintptr) {
		err = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT, delayRequestSize)
	}))
	must(g.T, err)
	var sent uint64
	var burst []byte
	send := func(span time.Duration) {
		for end := hostclock.Now().Add(span); hostclock.Now() < end; g.observe() {
			for burst = burst[:0]; len(burst) < 64*delayRequestSize; sent++ {
				burst = append(burst, delayRequest(sent)...)
			}
			_, err := conn.Write(burst)
			must(g.T, err)
		}
	}
	send(warmUp)
	g.forget()
	before, sentBefore := g.memory(), sent
	send(flood)
	grown, state, s := g.memory()-before, g.status().State, g.observer.seen
	g.Logf("%d requests; the daemon's memory grew by %d kB from %d kB\n%v", sent-sentBefore, grown, before, s)
	if answered := uint64(len(s.delayResponses)); answered < 1000 || answered >= sent-sentBefore {
		g.Error("the flood did not reach the server, or did not fill it")
	}
	// The collector's own ebb and flow is up to half a megabyte.
	if grown > 2048 || state != discipline.Locked || len(s.followUps) < 2 || slices.ContainsFunc(s.announces, func(a announce) bool { return a.class != classLocked }) {
		g.Errorf("want the memory, the lock and the Sync messages kept; the daemon is %v", state)
	}
	g.during(time.Second) // for the queue to empty
	g.wantNanoseconds(10 * time.Second)
}

// memory is what the daemon has of its own, in kB.
func (r *rig) memory() (kilobytes int) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.pid))
	must(r.T, err)
	_, figure, _ := strings.Cut(string(status), "RssAnon:")
	_, err = fmt.Sscan(figure, &kilobytes)
	must(r.T, err)
	return kilobytes
}
