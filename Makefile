# `make help` lists the targets: each is documented by the "##" comment on its line.

MODULE  := github.com/gnsstime/gnsstime
# The last tag and the commits since; without a tag, the commit's date and hash.
VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/; s/-/./g'),$\
	$(shell TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0+%cd.g%h 2>/dev/null),0.0.0)
GOBUILD := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X $(MODULE)/internal/command/version.Version=$(VERSION)'
ARCHES  := amd64 arm64 arm

# Tools are installed here at a pinned version, so that they stay out of go.mod.
TOOLS            := $(CURDIR)/.cache/tools
GOLANGCI_VERSION := 2.15.0
GOLANGCI          = $(TOOLS)/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
NFPM_VERSION     := 2.48.0
NFPM              = $(TOOLS)/nfpm-$(NFPM_VERSION)/nfpm
APIDIFF_VERSION  := 0.0.0-20261121134650-e1094eeca1b5
APIDIFF           = $(TOOLS)/apidiff-$(APIDIFF_VERSION)/apidiff

.DEFAULT_GOAL := build

.PHONY: build
build: ## Build bin/gnsstime for this machine
	$(GOBUILD) -o bin/gnsstime ./cmd/gnsstime

.PHONY: cross $(ARCHES:%=cross-%)
cross: $(ARCHES:%=cross-%) ## Build bin/linux-{amd64,arm64,arm}/gnsstime; arm is ARMv6
$(ARCHES:%=cross-%): cross-%:
	GOOS=linux GOARCH=$* GOARM=6 $(GOBUILD) -o bin/linux-$*/gnsstime ./cmd/gnsstime

.PHONY: test
test: ## Run the tests
	go test ./...

# Found by search, so that a new package cannot be forgotten. The test kit is not the product.
CONCURRENT = $(sort $(dir $(shell grep -rlE --include='*.go' --exclude='*_test.go' --exclude-dir=testkit \
	'^\s*go [a-zA-Z]|\.(Go|AfterFunc)\b|"sync(/atomic)?"' .)))
.PHONY: race
race: ## Run the race detector on the packages that start goroutines or share data between them
	CGO_ENABLED=1 go test -race $(CONCURRENT)

.PHONY: api
api: $(APIDIFF) ## Check that no exported name of the last release is broken
	.ci/api $(APIDIFF)

$(APIDIFF):
	GOBIN=$(@D) go install golang.org/x/exp/cmd/apidiff@v$(APIDIFF_VERSION)

# A golangci-lint on PATH is used if it is the pinned version.
.PHONY: lint
ifeq ($(findstring version $(GOLANGCI_VERSION) ,$(shell golangci-lint version 2>/dev/null)),)
lint: $(GOLANGCI)
lint: export PATH := $(dir $(GOLANGCI)):$(PATH)
endif
lint: ## Run golangci-lint
	env golangci-lint run ./...

$(GOLANGCI):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_VERSION)

.PHONY: bench-ntp
bench-ntp: build peers ## Compare the NTP server's speed, timestamps and memory with chronyd's
	go run ./internal/testkit/bench/ntp -gnsstime bin/gnsstime

.PHONY: peers
peers: ## Unpack chrony, ntpdig, busybox and gpsd for the tests, into the user's cache folder
	internal/testkit/testpeer/fetch.sh

.PHONY: lab
lab: ## Test GPIO, kernel PPS and the system clock in a QEMU guest; RUN=pattern picks tests
	go run ./internal/testkit/lab/run -run '$(value RUN)'

DIST ?= dist
.PHONY: deb $(ARCHES:%=deb-%)
deb: $(ARCHES:%=deb-%) ## Write dist/*.deb; deb-amd64, deb-arm64 or deb-arm (armhf) writes one
$(ARCHES:%=deb-%): DEBARCH = $(patsubst arm,armhf,$*)
$(ARCHES:%=deb-%): deb-%: cross-% manual $(NFPM)
	mkdir -p $(DIST) && rm -f $(DIST)/gnsstime_*_$(DEBARCH).deb
	go run ./deploy/debian/notices $* ./cmd/gnsstime >bin/linux-$*/third-party-notices.txt
	deploy/debian/changelog.sh $(VERSION) >bin/linux-$*/changelog && gzip -9nf bin/linux-$*/changelog
	VERSION=$(VERSION) GOARCH=$* DEBARCH=$(DEBARCH) $(NFPM) package --config deploy/debian/nfpm.yaml --packager deb --target $(DIST)/

.PHONY: lintian
lintian: deb-amd64 ## Check the package with lintian, but for the copyright file, which needs a licence
	lintian --fail-on error --suppress-tags no-copyright-file $(DIST)/gnsstime_*_amd64.deb

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v$(NFPM_VERSION)

.PHONY: manual
manual: build ## Write the man pages and shell completions to bin/share
	rm -rf bin/share && mkdir -p bin/share/man bin/share/completions
	CGO_ENABLED=0 go run -trimpath -tags manual ./cmd/gnsstime bin/share/man
	gzip -9n bin/share/man/*.1
	for shell in bash zsh fish; do bin/gnsstime completion $$shell >bin/share/completions/$$shell || exit; done

.PHONY: bench-servo
bench-servo: build ## Compare the clock's simulated error with chrony's; needs ../shared/servo and python3
	go run ./internal/testkit/bench/servo

.PHONY: campaign
campaign: SHELL := bash
campaign: ## Mix faults at random over 11,000 simulated hours
	set -o pipefail; for kind in 'CampaignAfter -hours 1000' 'CampaignFrom -hours 10000'; do \
		go test ./internal/testkit/scenario -v -timeout 3h -run $$kind | grep -v -e '^=== ' -e ' --- PASS' || exit; \
	done

.PHONY: lab-systemd
lab-systemd: ## Install, upgrade and remove the package in a QEMU guest with systemd; needs mmdebstrap
	internal/testkit/lab/appliance/released.sh $(TOOLS) $(CURDIR)/bin/lab/released
	$(MAKE) deb-amd64 VERSION=0.0.2 DIST=bin/lab/new
	go run ./internal/testkit/lab/appliance systemd bin/lab/released/*.deb bin/lab/new/*.deb '$(value RUN)'

.PHONY: lab-arm
lab-arm: ## Test the arm64 and ARMv6 binaries in an arm64 QEMU guest
	go run ./internal/testkit/lab/appliance arm

.PHONY: clean
clean: ## Remove what was built; downloads in .cache stay
	rm -rf bin dist

.PHONY: help
help: ## List the targets
	@awk -F ':.*## ' '/^[a-z][a-z0-9-]*:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
