package doctor

const configCheck Check = "config"

func (e *exam) checkConfig() Results {
	var found Results
	for _, advice := range e.cfg.Advice() {
		found = append(found, configCheck.result(Warn, "%v", advice).remedy(advice.Remedy))
	}
	return found
}
