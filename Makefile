VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
LINT = go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test race lint generate fuzz crash soak dist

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

DIST ?= dist
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64
dist:
	set -e; for platform in $(PLATFORMS); do \
		name=koopmand-$(VERSION)-$$platform; mkdir -p $(DIST)/$$name; \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -o $(DIST)/$$name/ ./cmd/koopmand; \
		cp -R README.md openapi.yaml docs deploy internal/web/static/uplot-license.txt $(DIST)/$$name; \
		tar -C $(DIST) -czf $(DIST)/$$name.tar.gz $$name; rm -r $(DIST)/$$name; \
	done
	python3 -m pip wheel --quiet --no-deps --wheel-dir $(DIST) ./api/python
	cd $(DIST) && sha256sum *.tar.gz *.whl >SHA256SUMS

FUZZTIME ?= 30s
fuzz:
	go test ./internal/logs -run '^$$' -fuzz CSV -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Files -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Times -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Number -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/formula -run '^$$' -fuzz Parse -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/floor -run '^$$' -fuzz Map -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/wire -run '^$$' -fuzz JSON -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/session -run '^$$' -fuzz Import -fuzztime $(FUZZTIME) -fuzzminimizetime 1x

crash:
	go test ./cmd/koopmand -run SIGKILL -v -timeout 30m -kills 200

soak:
	go test ./cmd/koopmand -run Soak -v -timeout 30m -soak 10m
