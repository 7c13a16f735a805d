VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
LINT = go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test race lint generate fuzz crash soak

build:
	$(BUILD) -o koopmand ./cmd/koopmand

test:
	go test ./...

race:
	go test -race -short ./...

lint:
	go vet ./...
	$(LINT) run
	cd internal/tile/gen && go vet . && $(LINT) run

generate:
	go generate ./...

FUZZTIME ?= 30s
fuzz:
	go test ./internal/wire -run '^$$' -fuzz CSV -fuzztime $(FUZZTIME)
	go test ./internal/wire -run '^$$' -fuzz JSON -fuzztime $(FUZZTIME)
	go test ./internal/session -run '^$$' -fuzz Import -fuzztime $(FUZZTIME) -fuzzminimizetime 1x

crash:
	go test ./cmd/koopmand -run SIGKILL -v -timeout 30m -kills 200

soak:
	go test ./cmd/koopmand -run Soak -v -timeout 30m -soak 10m
