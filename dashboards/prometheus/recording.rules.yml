# Ratios of several instances are never averaged plainly: measured ones come from summed counters, and predicted ones
# are weighted by request rate. `>= 0` drops NaN, which is how the `metrics` facade says "not known".
groups:
  - name: cachescope.recording
    rules:
      - record: instance_cache:cachescope_requests:rate5m
        expr: sum by (job, instance, cache) (rate(cachescope_requests_total[5m]))

      - record: cache:cachescope_requests:rate5m
        expr: sum by (job, cache) (instance_cache:cachescope_requests:rate5m)

      - record: cache:cachescope_misses:rate5m
        expr: sum by (job, cache) (rate(cachescope_requests_total{result="miss"}[5m]))

      - record: cache:cachescope_misses_per_request:ratio_rate5m
        expr: cache:cachescope_misses:rate5m / (cache:cachescope_requests:rate5m > 0)

      # An instance that has no figure is left out of both sums: `^ 0` turns each known figure into 1.
      - record: cache_source:cachescope_miss_ratio:weighted
        expr: |
          sum by (job, cache, source) (
            (cachescope_miss_ratio >= 0)
            * on (job, instance, cache) group_left () (instance_cache:cachescope_requests:rate5m > 0)
          )
          /
          sum by (job, cache, source) (
            (cachescope_miss_ratio >= 0) ^ 0
            * on (job, instance, cache) group_left () instance_cache:cachescope_requests:rate5m
          )

      # Misses a second at each multiple of the capacity. These add up over caches and jobs.
      - record: cache_multiple:cachescope_predicted_misses:rate5m
        expr: |
          sum by (job, cache, multiple) (
            (cachescope_curve_miss_ratio{source="reuse"} >= 0)
            * on (job, instance, cache) group_left () instance_cache:cachescope_requests:rate5m
          )

      - record: cache:cachescope_loads:rate5m
        expr: sum by (job, cache) (rate(cachescope_loads_total[5m]))

      # `serve` has the first name for load time, and the `metrics` facade the second.
      - record: cache:cachescope_load_seconds:mean5m
        expr: |
          sum by (job, cache) (rate(cachescope_load_seconds_total[5m]) or rate(cachescope_load_seconds[5m]))
          / (cache:cachescope_loads:rate5m > 0)
