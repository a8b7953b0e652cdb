package board

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// Station is another machine on the server's segment: a card in a network namespace of its own.
type Station struct {
	// Number counts from 1.
	Number    int
	Interface string
	work      chan func()
}

// AddStation brings up the next one. It lasts until the card is unplugged.
func (c *Card) AddStation() (*Station, error) {
	number := len(c.stations) + 1
	if number > Stations {
		return nil, errors.New("the segment is full")
	}
	s := &Station{Number: number, Interface: interfaceName(number), work: make(chan func())}
	c.stations = append(c.stations, s)
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread and its namespace end with the goroutine
		for job := range s.work {
			job()
		}
	}()
	var thread int
	if err := s.Do(func() error { thread = unix.Gettid(); return unix.Unshare(unix.CLONE_NEWNET) }); err != nil {
		return nil, err
	}
	if err := ip("link", "set", s.Interface, "netns", strconv.Itoa(thread)); err != nil {
		return nil, err
	}
	return s, s.Do(func() error { return bringUp(number) })
}

// Do runs job at the station. Sockets that it opens and programs that it starts stay there.
func (s *Station) Do(job func() error) error {
	done := make(chan error)
	s.work <- func() { done <- job() }
	return <-done
}

func interfaceName(number int) string { return "eth" + strconv.Itoa(number) }

func bringUp(number int) error {
	name := interfaceName(number)
	return errors.Join(ip("address", "add", fmt.Sprintf("%s%d/24", subnet, number+1), "dev", name), ip("link", "set", name, "up"))
}

func ip(args ...string) error {
	if said, err := exec.Command("/bin/ip", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("ip %v: %w: %s", args, err, said)
	}
	return nil
}
