# `make help` lists the targets: each is documented by the "##" comment on its line.

MODULE  := github.com/gnsstime/gnsstime
# The last tag and the commits since; without a tag, the commit's date and hash.
VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/; s/-/./g'),$\
	$(shell TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0+%cd.g%h 2>/dev/null),0.0.0)
GOBUILD := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X $(MODULE)/internal/version.Version=$(VERSION)'
ARCHES  := amd64 arm64 arm

# Tools are installed here at a pinned version, so that they stay out of go.mod.
TOOLS            := $(CURDIR)/.cache/tools
GOLANGCI_VERSION := 2.15.0
GOLANGCI          = $(TOOLS)/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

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

.PHONY: lint
lint: ## Run golangci-lint
	@if golangci-lint version 2>/dev/null | grep -qF 'version $(GOLANGCI_VERSION) '; then \
		golangci-lint run ./...; \
	else \
		$(MAKE) --no-print-directory -s $(GOLANGCI) && $(GOLANGCI) run ./...; \
	fi

$(GOLANGCI):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_VERSION)

.PHONY: peers
peers: ## Unpack chronyd, ntpdig and busybox for the tests, into the user's cache folder
	internal/testpeer/fetch.sh

.PHONY: clean
clean: ## Remove what was built; downloads in .cache stay
	rm -rf bin dist

.PHONY: help
help: ## List the targets
	@awk -F ':.*## ' '/^[a-z][a-z0-9-]*:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
