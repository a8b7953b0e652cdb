package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/status/client"
)

// daemonFlags find the running daemon, for the commands that ask it something.
type daemonFlags struct{ address, config string }

func addDaemonFlags(cmd *cobra.Command) *daemonFlags {
	f := new(daemonFlags)
	cmd.Flags().StringVarP(&f.address, "address", "a", "",
		"the daemon's status server, as `HOST:PORT` (default: status.listen of the configuration)")
	cmd.Flags().StringVarP(&f.config, "config", "c", "",
		"take status.listen from `FILE` (default: "+systemConfig+" if it can be read)")
	return f
}

// client goes by --address, then --config, then the system's file, then the default.
func (f *daemonFlags) client() (*client.Client, error) {
	address := f.address
	if address == "" {
		path := cmp.Or(f.config, systemConfig)
		cfg, err := loadConfig(path)
		if err != nil && f.config != "" {
			return nil, err
		}
		if err != nil {
			cfg = config.Default()
		}
		if address = cfg.Status.Listen; address == "" {
			return nil, usageError{fmt.Errorf("%s: status.listen is empty, so the daemon cannot be asked", path)}
		}
	}
	c, err := client.New(address)
	if err != nil {
		return nil, usageError{err}
	}
	return c, nil
}
