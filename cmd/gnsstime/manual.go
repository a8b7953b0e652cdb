//go:build manual

package main

import (
	"log"
	"os"

	"github.com/spf13/cobra/doc"
)

const manualFiles = `

# FILES
**/etc/gnsstime/gnsstime.toml**
: The configuration. /usr/share/doc/gnsstime has its reference, and examples.

**/var/lib/gnsstime**
: What the daemon keeps from one run to the next.

# UNITS
**gnsstime.service**
: The daemon with clock.mode = "system". Starting it stops other time daemons.

**gnsstime-internal.service**
: The daemon with clock.mode = "internal", beside another time daemon.

**gnsstime-stamps.service**
: Started with the daemon, to switch a network card's packet stamps on.

**gnsstime-wait.service**
: Holds back time-sync.target until the daemon is synchronised.

# EXIT STATUS
0 is good, 1 is failed, and 2 is bad usage or a bad configuration.
`

// Built with the tag "manual", the program writes its man pages into the folder
// that its argument names. The tag keeps the generator out of the shipped binary.
func init() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run -tags manual ./cmd/gnsstime FOLDER")
	}
	root := rootCommand()
	root.DisableAutoGenTag = true
	if root.Long == "" {
		root.Long = root.Short + "."
	}
	root.Long += manualFiles
	header := &doc.GenManHeader{Section: "1", Source: "gnsstime", Manual: "gnsstime manual"}
	if err := doc.GenManTree(root, header, os.Args[1]); err != nil {
		log.Fatal(err)
	}
	os.Exit(0)
}
