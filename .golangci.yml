version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, durationcheck, errorlint, misspell, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    # Who may import whom. docs/architecture.md gives the reasons.
    depguard:
      rules:
        pure-core:
          list-mode: strict
          files:
            - "**/discipline/**"
            - "**/leap/*.go"
            - "**/receivers/report/*.go"
            - "**/internal/{engine,latency,timebase,health,plaintext}/*.go"
            - "!$test"
          allow:
            - bufio$
            - bytes$
            - cmp$
            - errors$
            - fmt$
            - io$
            - iter$
            - maps$
            - math
            - slices$
            - strconv$
            - strings$
            - time$
            - unicode
            - github.com/facebook/time/leaphash$
            - github.com/gnsstime/gnsstime/config$
            - github.com/gnsstime/gnsstime/discipline
            - github.com/gnsstime/gnsstime/internal/health$
            - github.com/gnsstime/gnsstime/internal/latency$
            - github.com/gnsstime/gnsstime/internal/plaintext$
            - github.com/gnsstime/gnsstime/internal/timebase$
            - github.com/gnsstime/gnsstime/leap$
            - github.com/gnsstime/gnsstime/receivers/report$
        config-touches-no-device:
          list-mode: strict
          files: ["**/config/*.go", "!$test"]
          allow: [$gostd, github.com/pelletier/go-toml/v2, golang.org/x/text, github.com/gnsstime/gnsstime/internal/plaintext$, github.com/gnsstime/gnsstime/internal/store/textfile$]
          deny:
            - {pkg: net/http, desc: the core imports config}
        parts-do-not-know-the-whole:
          files:
            - "!**/cmd/**"
            - "!**/internal/{command,daemon,status,testkit}/**"
            - "!$test"
          deny:
            - {pkg: github.com/gnsstime/gnsstime/internal/status/, desc: "the report imports what it reports on, never the reverse"}
            - {pkg: github.com/gnsstime/gnsstime/internal/daemon, desc: only commands run the daemon}
            - {pkg: github.com/gnsstime/gnsstime/internal/command, desc: only cmd/gnsstime and other commands use a command}
        released-status-types:
          list-mode: strict
          files: ["**/internal/status/*.go", "!$test"]
          allow: [time$]
        no-test-tools-in-the-product:
          files: ["!**/internal/testkit/**", "!$test"]
          deny:
            - {pkg: github.com/gnsstime/gnsstime/internal/testkit, desc: test tools stay out of the binary}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/gnsstime/gnsstime]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
