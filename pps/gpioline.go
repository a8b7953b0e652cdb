package pps

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// The line flags of linux/gpio.h.
const (
	lineUsed    = 1 << 0
	lineInput   = 1 << 2
	lineRising  = 1 << 4
	lineFalling = 1 << 5
)

// line is what a chip says of one of its lines.
type line struct {
	chipPath, chipName, chipLabel string
	offset                        uint32
	name, consumer                string
	flags                         uint64
}

// address names the line even if its name is empty or not unique.
func (l line) address() string { return fmt.Sprintf("%s:%d", l.chipName, l.offset) }

// onHeader is true for the chip behind a Raspberry Pi's pins, whatever its number.
func (l line) onHeader() bool { return strings.HasPrefix(l.chipLabel, "pinctrl-") }

// answersTo accepts the line's name, its number in a name such as GPIO18, or
// CHIP:OFFSET with the chip's name or label.
func (l line) answersTo(name string) bool {
	offset := ":" + strconv.Itoa(int(l.offset))
	return slices.ContainsFunc([]string{l.name, l.chipName + offset, l.chipLabel + offset, l.chipPath + offset},
		func(own string) bool { return strings.EqualFold(own, name) }) || l.name == "GPIO"+name
}

// listLines asks every chip about its lines, which requests and changes none of
// them. The error tells of chips that could not be asked.
func listLines(dev string) ([]line, error) {
	paths, _ := filepath.Glob(filepath.Join(dev, "gpiochip*"))
	var lines []line
	var failure error
	for _, path := range paths {
		found, err := chipLines(path)
		failure = cmp.Or(failure, err)
		// A Pi 5 links gpiochip4 to gpiochip0.
		if len(found) > 0 && !slices.ContainsFunc(lines, func(l line) bool { return l.chipName == found[0].chipName }) {
			lines = append(lines, found...)
		}
	}
	return lines, failure
}

func chipLines(path string) ([]line, error) {
	fd, _, err := openDevice(path)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	var chip unix.GPIOChipInfo
	if err := ioctl(fd, unix.GPIO_GET_CHIPINFO_IOCTL, &chip); err != nil {
		return nil, fmt.Errorf("%s is not a GPIO chip: %w", path, err)
	}
	lines := make([]line, chip.Lines)
	for offset := range chip.Lines {
		info := unix.GPIOV2LineInfo{Offset: offset}
		if err := ioctl(fd, unix.GPIO_V2_GET_LINEINFO_IOCTL, &info); err != nil {
			return nil, fmt.Errorf("%s: reading line %d, which needs Linux 5.10: %w", path, offset, err)
		}
		lines[offset] = line{
			chipPath: path, chipName: unix.ByteSliceToString(chip.Name[:]), chipLabel: unix.ByteSliceToString(chip.Label[:]),
			offset: offset, name: unix.ByteSliceToString(info.Name[:]), consumer: unix.ByteSliceToString(info.Consumer[:]),
			flags: info.Flags,
		}
	}
	return lines, nil
}

// findFreeLine looks a line up by name, and makes sure that nothing uses it.
func findFreeLine(dev, name string) (line, error) {
	lines, err := listLines(dev)
	if len(lines) == 0 {
		return line{}, cmp.Or(err, errors.New("this machine has no GPIO chip"))
	}
	l, found := pickLine(lines, name)
	switch {
	case !found:
		return line{}, cmp.Or(err, fmt.Errorf("no GPIO line is called %q", name))
	case l.flags&lineUsed == 0:
		return l, nil
	case strings.Contains(l.consumer, "pps"):
		return line{}, fmt.Errorf("the kernel's PPS driver (%s) holds %s, so set pps.source = \"kernel\" and leave pps.device empty: %w", l.consumer, name, unix.EBUSY)
	}
	return line{}, fmt.Errorf("%s is held by %q: %w", name, l.consumer, unix.EBUSY)
}

func pickLine(lines []line, name string) (best line, found bool) {
	for _, l := range lines {
		if l.answersTo(name) && (!found || l.onHeader() && !best.onHeader()) {
			best, found = l, true
		}
	}
	return best, found
}
