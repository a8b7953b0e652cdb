// Package metrics shows the status to Prometheus, in base units and with bounded labels.
package metrics

import (
	"maps"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gnsstime/gnsstime/internal/plaintext"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

const (
	namespace = "gnsstime"
	// maxSeries and maxLabel bound each metric, whatever the report holds.
	maxSeries = 64
	maxLabel  = 80
	// maxScrapes bounds the memory of concurrent requests.
	maxScrapes = 8
)

// Handler serves the metrics. Each scrape calls report once.
func Handler(report func() overview.Report) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(report), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace}))
	// A compressor takes a megabyte to save ten kilobytes.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: maxScrapes})
}

type collector func() overview.Report

// Describe sends nothing, which leaves the checks to each scrape: the set of series depends on the report.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	report, to := c(), sink(out)
	to.trust(report)
	to.clock(report)
	to.inputs(report)
	to.sky(report.Receiver.Satellites)
	to.leap(report.Leap)
	to.ntp(report.NTP)
	to.card(report.Card)
	to.ptp(report.PTP)
	to.sources(report.Sources)
	to.neighbours(report)
	to.gpsd(report.GPSD)
}

type sink chan<- prometheus.Metric

func (s sink) gauge(name, help string, value float64) {
	s <- prometheus.MustNewConstMetric(describe(name, help), prometheus.GaugeValue, value)
}

func (s sink) counter(name, help string, value uint64) {
	s <- prometheus.MustNewConstMetric(describe(name, help), prometheus.CounterValue, float64(value))
}

func (s sink) gauges(name, help, label string, values map[string]float64) {
	labelled(s, describe(name, help, label), prometheus.GaugeValue, values)
}

func (s sink) counters(name, help, label string, values map[string]uint64) {
	labelled(s, describe(name, help, label), prometheus.CounterValue, values)
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

func labelled[V float64 | uint64](s sink, desc *prometheus.Desc, kind prometheus.ValueType, values map[string]V) {
	// Two labels that are one after cleaning would fail the whole scrape.
	sent := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if label := cleanLabel(key); !sent[label] && len(sent) < maxSeries {
			sent[label] = true
			s <- prometheus.MustNewConstMetric(desc, kind, float64(values[key]), label)
		}
	}
}

func cleanLabel(text string) string { return plaintext.Clean(text[:min(len(text), maxLabel)]) }
