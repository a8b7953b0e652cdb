package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/command/stamps"
)

func enableStampsCommand() *cobra.Command {
	var path string
	var watch bool
	cmd := &cobra.Command{
		Use:   "enable-stamps",
		Short: "Switch the network card's packet stamps on",
		Long: "Have the cards of phc.interface and ptp.interface stamp packets. That takes CAP_NET_ADMIN,\n" +
			"which the daemon can then do without. The package runs this as gnsstime-stamps.service.",
		Example: "  sudo gnsstime enable-stamps",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path = configOrSystem(path)
			cfg, err := loadConfig(path)
			switch names := stamps.Wanted(cfg); {
			case err != nil:
			case names == nil:
				_, err = fmt.Fprintln(cmd.OutOrStdout(), "The configuration uses no card's stamps.")
			case watch:
				stamps.Local().Watch(cmd.Context(), cmd.OutOrStdout(), func() []string {
					// A file that is being edited leaves things as they are.
					if latest, err := loadConfig(path); err == nil {
						names = stamps.Wanted(latest)
					}
					return names
				})
			default:
				err = stamps.Local().Enable(cmd.OutOrStdout(), names)
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "", "read the configuration from `FILE` (default: "+systemConfig+" if it exists)")
	cmd.Flags().BoolVar(&watch, "watch", false, "keep running, for a card that appears later or forgets the setting")
	return cmd
}
