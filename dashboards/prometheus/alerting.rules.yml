# These need recording.rules.yml. The thresholds are starting points. Alerts on ratios ask for at least one request a
# second, so that a nearly idle cache stays quiet.
groups:
  - name: cachescope.alerting
    rules:
      - alert: CacheMissesMoreThanPredicted
        expr: |
          cache_source:cachescope_miss_ratio:weighted{source="actual"}
            - ignoring (source) cache_source:cachescope_miss_ratio:weighted{source="reuse"} > 0.1
          and on (job, cache) cache:cachescope_requests:rate5m >= 1
          unless on (job, cache) cachescope_finding_severity{kind="disabled"} > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cache }} misses {{ $value | humanizePercentage }} of its requests beyond the prediction"
          description: Look for values that are not stored after a miss, or for removals that the monitor is not told of.

      - alert: CacheMissRatioRose
        expr: |
          cache:cachescope_misses_per_request:ratio_rate5m
            - cache:cachescope_misses_per_request:ratio_rate5m offset 1h > 0.2
          and cache:cachescope_requests:rate5m >= 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cache }} misses {{ $value | humanizePercentage }} of its requests more than an hour ago"
          description: If the reuse prediction rose too, the traffic or the capacity changed.

      - alert: CacheThrashing
        expr: |
          max by (job, cache) (cachescope_finding_severity{kind="thrashing"} > 0)
          and cache:cachescope_requests:rate5m >= 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "A scan or a loop is flushing {{ $labels.cache }}"
          description: Let that traffic bypass the cache, or see what another policy or capacity would do.

      - alert: CacheTooSmall
        expr: |
          1 - cache_multiple:cachescope_predicted_misses:rate5m{multiple="2"}
            / ignoring (multiple) cache_multiple:cachescope_predicted_misses:rate5m{multiple="1"} > 0.5
          and cache:cachescope_misses_per_request:ratio_rate5m > 0.05
          and cache:cachescope_requests:rate5m >= 1
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "Doubling {{ $labels.cache }} would remove {{ $value | humanizePercentage }} of its misses"
          description: The miss-ratio curve shows the other sizes.

      - alert: CacheLoadsFailing
        expr: sum by (job, cache) (rate(cachescope_load_failures_total[5m])) / cache:cachescope_loads:rate5m > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of the loads of {{ $labels.cache }} fail"
          description: Failures are not cached, so each request for such a key loads again.

      - alert: CacheRejectsValues
        expr: sum by (job, cache) (rate(cachescope_rejections_total[5m])) > 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.cache }} keeps refusing values that are too heavy"
          description: Each request for such a value misses. Check the weigher and the capacity.
