package config

// Status is the [status] section.
type Status struct {
	// Listen is empty for no HTTP server.
	Listen string `toml:"listen"`
}

// Log is the [log] section.
type Log struct {
	Level string `toml:"level"`
	// Statistics is the path of the CSV log; empty for none.
	Statistics string `toml:"statistics"`
}

func defaultStatus() Status { return Status{Listen: "127.0.0.1:8323"} }

func defaultLog() Log { return Log{Level: "info"} }

func (s *Status) check(_ *problems) {}

func (l *Log) check(p *problems) { choice(p, "log.level", &l.Level, "debug", "info", "warn", "error") }
