package daemon

import (
	"github.com/gnsstime/gnsstime/config"
	"github.com/gnsstime/gnsstime/internal/health"
)

// adviceWarnings gives each piece of advice on cfg its own remedy.
func adviceWarnings(cfg config.Config) []health.Warning {
	var warnings []health.Warning
	for _, advice := range cfg.Advice() {
		warnings = append(warnings, health.Warning{Code: health.Config, Message: advice.String(), Remedy: advice.Remedy})
	}
	return warnings
}
