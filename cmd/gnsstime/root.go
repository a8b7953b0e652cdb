package main

import "github.com/spf13/cobra"

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gnsstime",
		Short:         "A stratum-1 time server for a Linux board and a GNSS module",
		Example:       "  gnsstime demo\n  gnsstime run --config /etc/gnsstime/gnsstime.toml",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		clientsCommand(),
		configCommand(),
		decodeCommand(),
		demoCommand(),
		doctorCommand(),
		enableStampsCommand(),
		queryCommand(),
		replayCommand(),
		restoreDateCommand(),
		runCommand(),
		receiverCommand(),
		statusCommand(),
		versionCommand(),
		waitCommand(),
	)
	addBuiltinCommands(root)
	return root
}
