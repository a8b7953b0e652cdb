package doctor

import (
	"slices"

	"github.com/gnsstime/gnsstime/internal/health"
)

const configCheck Check = "config"

// checkConfig shows the advice on the file. The daemon's own stays, if it runs with other settings.
func (e *exam) checkConfig() Results {
	var found Results
	for _, advice := range e.cfg.Advice() {
		result := configCheck.result(Warn, "%v", advice).remedy(advice.Remedy)
		e.warnings = slices.DeleteFunc(e.warnings, func(w health.Warning) bool { return w.Message == result.Detail })
		found = append(found, result)
	}
	return found
}
