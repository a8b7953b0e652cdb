package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/gnsstime/gnsstime/internal/command/version"
)

func printVersion(cmd *cobra.Command, _ []string) error {
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "gnsstime %s (%s, %s/%s)\n", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

// addVersionFlag has --version print what the command does. Cobra's own flag would
// need a template for that, which keeps the linker from dropping 3 MB of unused methods.
func addVersionFlag(root *cobra.Command) {
	asked := root.Flags().Bool("version", false, "print the version")
	root.RunE = func(cmd *cobra.Command, args []string) error {
		if *asked {
			return printVersion(cmd, args)
		}
		return cmd.Help()
	}
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  gnsstime version",
		Args:    cobra.NoArgs,
		RunE:    printVersion,
	}
}
