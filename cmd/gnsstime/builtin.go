package main

import "github.com/spf13/cobra"

// addBuiltinCommands adds cobra's own commands and --version now, rather than at the last moment, to give them examples.
func addBuiltinCommands(root *cobra.Command) {
	addVersionFlag(root)
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Example = "  gnsstime help status"
		case "completion":
			cmd.Example = "  source <(gnsstime completion bash)"
			for _, shell := range cmd.Commands() {
				shell.Example = "  " + shell.CommandPath() + " > gnsstime." + shell.Name()
			}
		}
	}
}
